Notation T := (time order).
Notation ALWAYS := (ALWAYS order).
Notation NEVER := (NEVER order).
Notation AND := (AND order).
Notation OR := (OR order).
Notation AFTER := (AFTER order).
Notation BEFORE := (BEFORE order).
Notation SIMULTANEOUS := (SIMULTANEOUS order).
Notation INCLUSIVE_AFTER := (INCLUSIVE_AFTER order).
Notation K_OF_N := (K_OF_N order).
Notation STANDBY := (standby order spares).
Notation earlier := (earlier order).

(* The derivations: t are terms and e are steps, over the times v of the variables. *)
