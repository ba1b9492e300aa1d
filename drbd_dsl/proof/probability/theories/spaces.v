(* ==== Probability spaces ==== *)

Require Export Reals Lra FunctionalExtensionality.
Set Warnings "-ambiguous-paths,-notation-overridden". (* the next two commands cause one each *)
From Coquelicot Require Export Coquelicot.
Notation "[ x1 , .. , xn ]" := (cons x1 .. (cons xn nil) ..) (only parsing). (* Coquelicot reads [x] as a tuple *)
Set Bullet Behavior "Strict Subproofs".
Open Scope R_scope.

Definition set (O : Type) := O -> bool.
Definition everything {O} : set O := fun _ => true.
Definition complement {O} (A : set O) : set O := fun w => negb (A w).
Definition meet {O} (A B : set O) : set O := fun w => A w && B w.
Definition union {O} (A B : set O) : set O := fun w => A w || B w.
Definition subset {O} (A B : set O) := forall w, A w = true -> B w = true.
Notation "! A" := (complement A) (at level 35, right associativity).
Infix "&" := meet (at level 40, left associativity).

(* Kolmogorov's axioms for finitely many events. Every probability space meets them. *)
Record Space := {
  outcome :> Type;
  event : set outcome -> Prop;
  prob : set outcome -> R;
  event_everything : event everything;
  event_complement : forall A, event A -> event (! A);
  event_meet : forall A B, event A -> event B -> event (A & B);
  prob_nonneg : forall A, event A -> 0 <= prob A;
  prob_everything : prob everything = 1;
  prob_union : forall A B, event A -> event B -> subset A (! B) -> prob (union A B) = prob A + prob B }.

(* The probability of any set: the infimum over the events that contain it. For an event it is [prob], by [P_event].
   So no theorem has to assume that a set such as "Y fails before X" is an event. *)
Definition P {S : Space} (A : set S) : R := Glb_Rbar (fun p => exists B, event S B /\ subset A B /\ p = prob S B).

Definition both_ways (f : bool -> bool) := f true && f false.
Lemma either_way f b : both_ways f = true -> f b = true.
Proof. intros []%andb_prop. now destruct b. Qed.
Lemma given_that (a b c : bool) : (a = true -> b = true) -> implb (implb a b) c = true -> c = true.
Proof. now intros ->%implb_true_iff. Qed.

(* Proves an equation or an inclusion between sets by its truth table, from the inclusions at hand. *)
Ltac truth_table :=
  let w := fresh "w" in
  lazymatch goal with
  | |- subset _ _ => intros w; apply implb_true_iff
  | |- @eq _ _ _ => extensionality w; apply eqb_prop end;
  repeat match goal with H : subset _ _ |- _ => apply (given_that _ _ _ (H w)); clear H end;
  cbv beta delta [meet union complement everything];
  repeat match goal with |- ?table = true => match table with context [?A w] =>
    match eval pattern (A w) in table with ?f _ => refine (either_way f (A w) _) end end end;
  reflexivity.
Tactic Notation "same" constr(A) "as" constr(B) := replace A with B by truth_table.

Lemma up_to_any_margin x y c : 0 < c -> (forall eps, 0 < eps -> x <= y + c * eps) -> x <= y.
Proof.
  intros C H. apply le_epsilon. intros eps E. replace eps with (c * (eps / c)) by (field; lra).
  now apply H, Rdiv_lt_0_compat.
Qed.

Section Probability.
Context {S : Space}.
Implicit Types (A B L U : set S) (C : set S -> Prop).

Lemma prob_split A B : event S A -> event S B -> prob S A = prob S (A & B) + prob S (A & ! B).
Proof. intros. rewrite <- prob_union; auto using event_meet, event_complement; [f_equal |]; truth_table. Qed.

Lemma P_infimum A : (forall B, event S B -> subset A B -> P A <= prob S B) /\
  forall p, (forall B, event S B -> subset A B -> p <= prob S B) -> p <= P A.
Proof.
  unfold P. set (E := fun p => _). destruct (Glb_Rbar_correct E) as [Below Greatest].
  assert (One : Rbar_le (Glb_Rbar E) (prob S everything)).
  { apply Below. exists everything. repeat split. apply event_everything. }
  assert (Zero : Rbar_le 0 (Glb_Rbar E)) by (apply Greatest; intros p (B & ? & _ & ->); now apply prob_nonneg).
  destruct (Glb_Rbar E); try easy. split.
  - intros B ? ?. apply Below. now exists B.
  - intros p H. apply (Greatest p). intros q (B & ? & ? & ->). now apply H.
Qed.

Theorem P_event A : event S A -> P A = prob S A.
Proof.
  intros EA. apply Rle_antisym; apply P_infimum; try easy. intros B EB Sub. rewrite (prob_split B A) by easy.
  same (B & A) as A. assert (0 <= prob S (B & ! A)) by auto using prob_nonneg, event_meet, event_complement. lra.
Qed.

Lemma P_monotone A B : subset A B -> P A <= P B.
Proof. intros Sub. apply P_infimum. intros U ? ?. apply P_infimum; [easy | truth_table]. Qed.

Lemma P_everything : P (@everything S) = 1.
Proof. rewrite P_event; auto using prob_everything, event_everything. Qed.

Lemma P_range A : 0 <= P A <= 1.
Proof. split; [apply P_infimum; auto using prob_nonneg | rewrite <- P_everything; now apply P_monotone]. Qed.

(* A family of sets that is closed under the Boolean operations, and on which P adds up. *)
Record additive C : Prop := {
  has_everything : C everything;
  has_complement : forall A, C A -> C (! A);
  has_meet : forall A B, C A -> C B -> C (A & B);
  P_split : forall A B, C A -> C B -> P A = P (A & B) + P (A & ! B) }.

Lemma events_additive : additive (event S).
Proof.
  split; auto using event_everything, event_complement, event_meet.
  intros. rewrite !P_event; auto using prob_split, event_meet, event_complement.
Qed.

Section Additive.
Context C (Add : additive C).
Let closed_not := has_complement C Add.
Let closed_and := has_meet C Add.

Lemma has_union A B : C A -> C B -> C (union A B).
Proof. intros. same (union A B) as (! (! A & ! B)). auto. Qed.

Lemma P_complement A : C A -> P (! A) = 1 - P A.
Proof.
  intros. rewrite <- P_everything, (P_split C Add everything A) by (easy || apply Add).
  change (P (! A) = P A + P (! A) - P A). ring.
Qed.

Lemma P_union A B : C A -> C B -> subset A (! B) -> P (union A B) = P A + P B.
Proof. intros. rewrite (P_split C Add _ A) by auto using has_union. f_equal; f_equal; truth_table. Qed.

Lemma P_difference A B : C A -> C B -> subset B A -> P (A & ! B) = P A - P B.
Proof. intros. rewrite (P_split C Add A B) by easy. same (A & B) as B. ring. Qed.

Lemma gap_within L U B : C L -> C U -> C B -> subset L U -> P (U & B) - P (L & B) <= P U - P L.
Proof.
  intros. rewrite (P_split C Add U B), (P_split C Add L B) by easy.
  assert (P (L & ! B) <= P (U & ! B)) by (apply P_monotone; truth_table). lra.
Qed.

(* The completion of a family: the sets that lie between two members of nearly the same probability. *)
Definition completion A :=
  forall eps, 0 < eps -> exists L U, C L /\ C U /\ subset L A /\ subset A U /\ P U - P L <= eps.

Lemma in_completion A : C A -> completion A.
Proof. intros ? eps ?. exists A, A. repeat split; try easy. lra. Qed.

Lemma gap_of_meet L U L' U' : C L -> C U -> C L' -> C U' -> subset L U -> subset L' U' ->
  P (U & U') - P (L & L') <= (P U - P L) + (P U' - P L').
Proof.
  intros. generalize (gap_within L U U') (gap_within L' U' L). same (U' & L) as (L & U'). same (L' & L) as (L & L').
  intuition lra.
Qed.

Theorem completion_additive : additive completion.
Proof.
  split.
  - apply in_completion, Add.
  - intros A HA eps E. destruct (HA eps E) as (L & U & ? & ? & ? & ? & ?). exists (! U), (! L).
    rewrite !P_complement by easy. repeat split; auto; try truth_table. lra.
  - intros A B HA HB eps E.
    destruct (HA (eps / 2)) as (L & U & ? & ? & ? & ? & ?), (HB (eps / 2)) as (L' & U' & ? & ? & ? & ? & ?); try lra.
    exists (L & L'), (U & U'). repeat split; auto; try truth_table.
    eapply Rle_trans; [apply gap_of_meet; auto; truth_table | lra].
  - intros A B HA HB.
    enough (Near : forall eps, 0 < eps -> - 4 * eps <= P A - (P (A & B) + P (A & ! B)) <= 4 * eps).
    { apply Rle_antisym; apply (up_to_any_margin _ _ 4); try lra; intros eps E; specialize (Near eps E); lra. }
    intros eps E.
    destruct (HA eps E) as (L & U & ? & ? & ? & ? & ?), (HB eps E) as (L' & U' & ? & ? & ? & ? & ?).
    assert (P (U & U') - P (L & L') <= (P U - P L) + (P U' - P L')) by (apply gap_of_meet; auto; truth_table).
    assert (Gap : P (U & ! L') - P (L & ! U') <= (P U - P L) + (P (! L') - P (! U')))
      by (apply gap_of_meet; auto; truth_table).
    rewrite !P_complement in Gap by easy. pose proof (P_split C Add L L' ltac:(easy) ltac:(easy)).
    assert (P L <= P A <= P U /\ P (L & L') <= P (A & B) <= P (U & U') /\
      P (L & ! U') <= P (A & ! B) <= P (U & ! L') /\ P (L & ! U') <= P (L & ! L') <= P (U & ! L'))
      by (repeat split; apply P_monotone; truth_table).
    lra.
Qed.
End Additive.

Lemma completion_monotone C C' A : (forall B, C B -> C' B) -> completion C A -> completion C' A.
Proof. intros Sub HA eps E. destruct (HA eps E) as (L & U & ? & ? & ?). exists L, U. auto. Qed.

Lemma completion_complete C A : completion (completion C) A -> completion C A.
Proof.
  intros HA eps E. destruct (HA (eps / 3)) as (L & U & HL & HU & ? & ? & ?); [lra |].
  destruct (HL (eps / 3)) as (LL & LU & ? & _ & ? & Sub & ?), (HU (eps / 3)) as (UL & UU & _ & ? & Sub' & ? & ?);
    try lra.
  apply P_monotone in Sub, Sub'. exists LL, UU. repeat split; auto; try truth_table. lra.
Qed.

Definition measurable := completion (event S).
Definition measurable_additive : additive measurable := completion_additive _ events_additive.
End Probability.
