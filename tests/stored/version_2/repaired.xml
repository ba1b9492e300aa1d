<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="System">
    <define-gate name="System">
      <and>
        <basic-event name="mended" />
        <basic-event name="other" />
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="mended">
      <GLM>
        <float value="0" />
        <float value="0.001" />
        <float value="0.125" />
        <system-mission-time />
      </GLM>
    </define-basic-event>
    <define-basic-event name="other">
      <GLM>
        <float value="0" />
        <float value="0.002" />
        <div>
          <float value="1" />
          <float value="24" />
        </div>
        <system-mission-time />
      </GLM>
    </define-basic-event>
  </model-data>
</opsa-mef>
