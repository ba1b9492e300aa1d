(* ==== Conditioning on the time of a failure ==== *)

(* Continuous from 0 on. There may be a chance of being dead at 0, and one of never failing. *)
Definition continuous_cdf (F : R -> R) := continuity (fun x => F (Rmax 0 x)).

Definition fails_during {S} (Y : life S) u v := works Y u & ! works Y v.

Lemma fails_during_at {S} (Y : life S) u v w : fails_during Y u v w = true -> exists y H, Y w = At y H /\ u < y <= v.
Proof.
  unfold fails_during, meet, complement, works. destruct (Y w) as [y H |]; compare_reals; try easy.
  exists y, H. split; [easy | lra].
Qed.

(* The integral of k dF exists on each stretch up to t, and adds up over stretches. *)
Definition integrable F k t := forall u v, 0 <= u <= v -> v <= t ->
  F u <= F v /\ is_integral F k u v (integral F k 0 v - integral F k 0 u).

Section Conditioning.
Context {S : Space} (base : set S -> Prop) (Base : additive base).
Notation C := (completion base).
Let Add := completion_additive base Base.
Context (Y : life S) (F : R -> R) (t : R) (Law : forall s, 0 <= s -> C (works Y s) /\ P (works Y s) = 1 - F s).

(* k y is the probability of A given that Y fails at y, for y up to t. *)
Definition conditional (A : set S) (k : R -> R) := forall u v, 0 <= u <= v -> v <= t ->
  C (A & fails_during Y u v) /\ is_integral F k u v (P (A & fails_during Y u v)).

Lemma during_chance u v : 0 <= u <= v -> C (fails_during Y u v) /\ P (fails_during Y u v) = F v - F u.
Proof.
  intros. destruct (Law u), (Law v); try lra. split; [apply Add; [| apply Add]; easy |].
  unfold fails_during. rewrite (P_difference C Add) by (easy || now apply works_earlier). lra.
Qed.

Lemma cdf_rises u v : 0 <= u <= v -> F u <= F v.
Proof. intros [_ ?]%during_chance. pose proof (P_range (fails_during Y u v)). lra. Qed.

(* On each short stretch, A lies between two sets whose conditional probabilities are nearly k. Adding these up
   squeezes A, so it is measurable, and its probability is the limit of the Riemann sums. *)
Theorem conditioning A k :
  (forall eps, 0 < eps -> exists width, 0 < width /\ forall u v, 0 <= u <= v -> v <= t -> v - u < width ->
    let D := fails_during Y u v in exists L U, C L /\ C U /\ subset (L & D) A /\ subset (A & D) U /\
      (k u - eps) * (F v - F u) <= P (L & D) /\ P (U & D) <= (k u + eps) * (F v - F u)) ->
  conditional A k.
Proof.
  intros Local a b AB BT.
  set (squeezed eps y s := exists L U, C L /\ C U /\
    subset L (A & fails_during Y a y) /\ subset (A & fails_during Y a y) U /\ subset U (fails_during Y a y) /\
    s - eps * (F y - F a) <= P L /\ P U <= s + eps * (F y - F a)).
  assert (Squeezed : forall eps, 0 < eps -> eventually (fun n => squeezed eps b (riemann_sums F k a b n))).
  { intros eps E. destruct (Local eps E) as (width & W & Short). apply (along_steps _ _ _ _ _ width); try easy.
    - destruct (during_chance a a); [lra |]. exists (fails_during Y a a), (fails_during Y a a).
      repeat split; try lra; try easy; unfold fails_during; truth_table.
    - intros u v s ? ? ? (L & U & ? & ? & ? & ? & ? & ? & ?).
      destruct (Short u v) as (L' & U' & ? & ? & ? & ? & ? & ?), (during_chance u v); try lra.
      pose proof (works_earlier Y a u ltac:(lra)). pose proof (works_earlier Y u v ltac:(lra)).
      exists (union L (L' & fails_during Y u v)), (union U (U' & fails_during Y u v)).
      rewrite !(P_union C Add) by (try (now apply Add); try easy; unfold fails_during in *; truth_table).
      repeat split; try lra; try (apply (has_union C Add); [| apply Add]; easy); unfold fails_during in *; truth_table. }
  assert (Mass : 0 <= F b - F a <= 1) by (rewrite <- (proj2 (during_chance a b AB)); apply P_range). split.
  - apply completion_complete. intros eps E. destruct (Squeezed (eps / 2)) as [N Late]; [lra |].
    destruct (Late N) as (L & U & ? & ? & ? & ? & _ & ? & ?); [easy |]. exists L, U. repeat split; try easy. nra.
  - apply (is_integral_near _ _ _ _ _ 1); [lra |]. intros eps E. generalize (Squeezed eps E). apply filter_imp.
    intros n (L & U & _ & _ & ?%P_monotone & ?%P_monotone & _ & ? & ?). nra.
Qed.

Lemma conditional_everything : conditional everything (fun _ => 1).
Proof.
  intros u v UV ?. destruct (during_chance u v UV) as [? Mass]. split; [easy |].
  change (everything & ?D) with D. rewrite Mass. now apply is_integral_one.
Qed.

Lemma conditional_difference A B k l m : conditional A k -> conditional B l ->
  subset (B & fails_during Y 0 t) A -> (forall y, m y = k y - l y) -> conditional (A & ! B) m.
Proof.
  intros HA HB Sub M u v UV VT. destruct (HA u v UV VT), (HB u v UV VT). set (D := fails_during Y u v) in *.
  pose proof (works_earlier Y 0 u ltac:(lra)). pose proof (works_earlier Y v t VT).
  same (A & ! B & D) as ((A & D) & ! (B & D)). split; [apply Add; [| apply Add]; easy |].
  rewrite (P_difference C Add); eauto using is_integral_minus. unfold D, fails_during in *. truth_table.
Qed.

Lemma conditional_complement A k l : conditional A k -> (forall y, l y = 1 - k y) -> conditional (! A) l.
Proof. intros HA. now apply (conditional_difference everything A _ k l conditional_everything HA). Qed.

Lemma conditional_total A k : 0 <= t -> conditional A k ->
  C (A & fails_during Y 0 t) /\ P (A & fails_during Y 0 t) = integral F k 0 t.
Proof. intros T H. destruct (H 0 t) as [? ->%integral_is]; [lra | lra | easy]. Qed.

Lemma conditional_integrable A k : conditional A k -> integrable F k t.
Proof.
  intros H u v UV VT. split; [now apply cdf_rises |].
  destruct (H 0 u) as [? U%integral_is], (H 0 v) as [? V%integral_is], (H u v) as [_ Value]; try lra. rewrite U, V.
  pose proof (works_earlier Y 0 u ltac:(lra)). pose proof (works_earlier Y u v ltac:(lra)).
  rewrite <- (P_difference C Add) by (try easy; unfold fails_during; truth_table).
  replace (_ & ! _) with (A & fails_during Y u v) by (unfold fails_during; truth_table). easy.
Qed.
End Conditioning.
