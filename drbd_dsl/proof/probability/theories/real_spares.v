(* ==== What the algebra's theorems say of real lives ==== *)

(* A dormancy as a real number, in the form that its numeral has. *)
Definition speed_of (d : Q) : R := match d with 0%Q => 0 | _ => Q2R d end.
Lemma speed_is d : speed_of d = Q2R d.
Proof. destruct d as [[| |] [| |]]; try easy. unfold Q2R. cbn. ring. Qed.

Lemma Qle_bool_real a b : Qle_bool a b = if Rle_dec (Q2R a) (Q2R b) then true else false.
Proof.
  apply eq_true_iff_eq. rewrite Qle_bool_iff. destruct Rle_dec; split; auto using Qreals.Rle_Qle; try easy.
  now intros ?%Qreals.Qle_Rle.
Qed.

Lemma slow_speed d : is_slow d -> speed_of d = 0 \/ 0 < speed_of d < 1.
Proof. unfold is_slow. rewrite !Qle_bool_real, speed_is, RMicromega.Q2R_0, RMicromega.Q2R_1. compare_reals; (easy || lra). Qed.

Definition real_spares : Spares reals.
  refine (Build_Spares reals (fun d => standby_time (speed_of d)) _ _ _ _).
  all: abstract (
    intros d [m M |] [x X |]; first [intros ->; cbn [speed_of] | intros [-> | Range]%slow_speed];
    try (revert Range; generalize (speed_of d); intros speed ?);
    cbn [standby_time]; try (assert (x = speed * (x / speed)) by (field; lra); set (q := x / speed) in *; clearbody q);
    repeat (destruct Rle_dec; try (exfalso; lra));
    unfold moment_of; try (generalize (Rmax_l 0 q); rewrite (Rmax_right 0 q) by nra; intro);
    try match goal with |- context [Rmax_l 0 ?a] => generalize (Rmax_l 0 a); rewrite (Rmax_right 0 a) by nra; intro end;
    unfold AND, OR, AFTER, BEFORE, SIMULTANEOUS; compare_reals; try easy; try apply same_moment; try exfalso; nra).
Defined.

(* At no outcome does the one fail before the other. *)
Definition outlasts {S} (better worse : life S) := forall w, no_later (worse w) (better w) = true.
Definition fails_before {S} (X Y : life S) := forall w, no_later (Y w) (X w) = false.

(* So it is at least as reliable. The parts may have any laws, and needn't be independent. *)
Theorem outlasts_reliability {S} (better worse : life S) : outlasts better worse -> forall t, Rel worse t <= Rel better t.
Proof.
  intros Order t. apply P_monotone. intros w. generalize (Order w). unfold works.
  destruct (better w), (worse w); now compare_reals.
Qed.

(* From a theorem on times to the same on lives at one outcome, and back for its hypotheses. *)
Lemma carried (claim : moment -> moment -> Prop) {x y a b} : x = a -> y = b -> claim x y -> claim a b.
Proof. now intros -> ->. Qed.
Lemma by_absorption x y : OR reals x y = x -> no_later y x = true.
Proof. unfold OR. destruct (le reals x y) eqn:E; [intros ->; apply (le_itself reals) | intros _; now apply (le_total reals)]. Qed.
