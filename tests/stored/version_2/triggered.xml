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
        <basic-event name="B" />
        <gate name="G3" />
      </or>
    </define-gate>
    <define-gate name="G2">
      <or>
        <basic-event name="A" />
        <gate name="G3" />
      </or>
    </define-gate>
    <define-gate name="G3">
      <and>
        <basic-event name="C" />
        <basic-event name="surge" />
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="A">
      <exponential>
        <float value="0.001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="C">
      <exponential>
        <float value="0.003" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="surge">
      <float value="0.5" />
    </define-basic-event>
    <define-basic-event name="B">
      <exponential>
        <float value="0.002" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
