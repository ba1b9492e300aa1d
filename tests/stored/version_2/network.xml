<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="System">
    <define-gate name="System">
      <and>
        <basic-event name="C" />
        <gate name="G1" />
      </and>
    </define-gate>
    <define-gate name="G1">
      <or>
        <basic-event name="A" />
        <gate name="G2" />
      </or>
    </define-gate>
    <define-gate name="G2">
      <and>
        <basic-event name="B" />
        <basic-event name="E" />
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="C">
      <exponential>
        <float value="0.003" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="A">
      <exponential>
        <float value="0.001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="B">
      <exponential>
        <float value="0.002" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="E">
      <exponential>
        <float value="0.004" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
