(* ==== The steps from which the proof for a user's model is put together ==== *)

(* The group of the life at one position. *)
Definition only (i : N) := N.shiftl 1 i.

(* Two lives that no part is common to. The second has a continuous CDF. *)
Record pairing {S} (lives : list (life S)) (g h k : N) Y X FY FX : Prop := {
  pairing_apart : joined g h = Some k;
  pairing_main : lasts lives (members g) Y FY;
  pairing_second : lasts lives (members h) X FX;
  pairing_continuous : continuous_cdf FX }.

(* A source with the proof that its chances are right. *)
Record proved {S} lives t := { the_source : source S; its_proof : valid lives t the_source }.

Section Steps.
Context {S : Space} {lives : list (life S)} (Independent : independent lives).

Lemma lasts_as I X F (r : forall t, 0 <= t -> R) : (forall t T, chance lives I (works X t) (r t T)) ->
  (forall t T, F t = 1 - r t T) -> lasts lives I X F.
Proof. intros Chance E t T. apply (chance_as _ _ _ _ _ _ (Chance t T)); [easy |]. rewrite (E t T). ring. Qed.

Lemma lasts_by_cdf I X : (forall t, 0 <= t -> determined lives I (works X t)) -> lasts lives I X (CDF X).
Proof.
  intros Own. apply (lasts_as _ _ _ (fun t _ => Rel X t)); intros t T; [split; auto |].
  apply (P_complement _ (determined_additive lives Independent I)). auto.
Qed.

Lemma part_lasts (i : N) : let X := item never lives i in lasts lives (members (only i)) X (CDF X).
Proof.
  apply lasts_by_cdf. intros. apply determined_works. unfold members, only.
  rewrite N2Nat.id, N.shiftl_1_l. apply N.pow2_bits_true.
Qed.

Lemma lasts_with {I X F G} : lasts lives I X F -> (forall t, 0 <= t -> F t = G t) -> lasts lives I X G.
Proof. intros Law E t T. rewrite <- E; auto. Qed.

Section At.
Context (t : R) (T : 0 <= t).

(* One life as a source, by its law or by its own reliability. *)
Definition by_law {g X F} (Law : lasts lives (members g) X F) := Build_proved S lives t (Single g X (1 - F t)) (Law t T).
Definition by_reliability {g X F} (Law : lasts lives (members g) X F) :=
  Build_proved S lives t (Single g X (Rel X t)) (conj (proj1 (Law t T)) eq_refl).

Section Pairs.
Context {g h k : N} {Y X : life S} {FY FX : R -> R} (Pairing : pairing lives g h k Y X FY FX).

Lemma pairs_valid : (forall d, 0 <= d <= 1 -> valid lives t (Pair k Y (in_standby d Y X) (warm_chances FY FX d t))) /\
  valid lives t (Pair k Y (in_standby 0 Y X) (cold_chances FY FX t)) /\ valid lives t (Pair k Y X (order_chances FY FX t)).
Proof.
  destruct Pairing as [[Apart Both]%joined_groups LawY LawX Continuous]. cbn [valid].
  split; [| split]; eauto using warm_situations, cold_situations, order_situations.
Qed.

Definition warm_pair d Dormancy := Build_proved _ _ _ _ (proj1 pairs_valid d Dormancy).
Definition cold_pair := Build_proved _ _ _ _ (proj1 (proj2 pairs_valid)).
Definition order_pair := Build_proved _ _ _ _ (proj2 (proj2 pairs_valid)).
End Pairs.

Theorem by_sources (given : list (proved lives t)) {shapes model formulas g} block pieces :
  let sources := map (the_source lives t) given in
  verdict shapes model formulas = Some g -> map shape_of sources = shapes ->
  defines (diagram_life sources) model (block :: pieces) ->
  chance lives (members g) (works block t) (nth 0 (run (real_value (map chances_of sources)) formulas) 0).
Proof.
  intros sources Verdict Shapes. apply (by_formula lives Independent t T sources) with shapes; try easy.
  apply Forall_map, Forall_forall. intros. apply its_proof.
Qed.
End At.
End Steps.

Lemma one_minus_twice x : 1 - (1 - x) = x.
Proof. ring. Qed.

(* When Coq compares a diagram with the block that it stands for, it should never look inside an operator. *)
Strategy 50 [operate k_of_n in_standby works Rel CDF Rminus].
