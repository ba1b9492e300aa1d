<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="System">
    <define-gate name="System">
      <or>
        <gate name="G1" />
        <gate name="aux" />
      </or>
    </define-gate>
    <define-gate name="aux">
      <basic-event name="aux_E" />
    </define-gate>
    <define-gate name="G1">
      <atleast min="2">
        <gate name="train_1" />
        <gate name="train_2" />
        <gate name="train_3" />
      </atleast>
    </define-gate>
    <define-gate name="train_3">
      <label>train 3</label>
      <or>
        <gate name="train_3_drive" />
        <basic-event name="C" />
      </or>
    </define-gate>
    <define-gate name="train_3_drive">
      <label>train 3/drive</label>
      <or>
        <basic-event name="train_3_A" />
        <basic-event name="train_3_B" />
      </or>
    </define-gate>
    <define-gate name="train_2">
      <label>train 2</label>
      <or>
        <gate name="train_2_drive" />
        <basic-event name="C" />
      </or>
    </define-gate>
    <define-gate name="train_2_drive">
      <label>train 2/drive</label>
      <or>
        <basic-event name="train_2_A" />
        <basic-event name="train_2_B" />
      </or>
    </define-gate>
    <define-gate name="train_1">
      <label>train 1</label>
      <or>
        <gate name="train_1_drive" />
        <basic-event name="C" />
      </or>
    </define-gate>
    <define-gate name="train_1_drive">
      <label>train 1/drive</label>
      <or>
        <basic-event name="train_1_A" />
        <basic-event name="train_1_B" />
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="train_1_A">
      <label>train 1/A</label>
      <exponential>
        <float value="0.001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="train_1_B">
      <label>train 1/B</label>
      <exponential>
        <float value="0.002" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="C">
      <exponential>
        <float value="0.003" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="train_2_A">
      <label>train 2/A</label>
      <exponential>
        <float value="0.001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="train_2_B">
      <label>train 2/B</label>
      <exponential>
        <float value="0.002" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="train_3_A">
      <label>train 3/A</label>
      <exponential>
        <float value="0.001" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="train_3_B">
      <label>train 3/B</label>
      <exponential>
        <float value="0.002" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="aux_E">
      <label>aux/E</label>
      <exponential>
        <float value="0.004" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
