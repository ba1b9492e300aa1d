<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="System">
    <define-gate name="System">
      <and>
        <gate name="G2" />
        <gate name="G1" />
      </and>
    </define-gate>
    <define-gate name="G1">
      <or>
        <basic-event name="twin" />
        <basic-event name="flood" />
      </or>
    </define-gate>
    <define-gate name="G2">
      <or>
        <basic-event name="A" />
        <basic-event name="flood" />
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="A">
      <exponential>
        <float value="0.0009" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="flood">
      <exponential>
        <float value="0.0001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="twin">
      <exponential>
        <float value="0.0009" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
