(* Theorems about dynamic reliability block diagrams, written by drbd_dsl. Check them with coqc. *)

Require Import QArith_base Arith Bool Lia List NArith.
Close Scope Q_scope.
Import ListNotations.

(* Times are any total order with two ends, such as the non-negative reals with infinity. *)
Record Order := {
  time : Type;
  le : time -> time -> bool;
  first : time;
  last : time;
  le_total : forall x y, le x y = false -> le y x = true;
  le_transitive : forall x y z, le x y = true -> le y z = true -> le x z = true;
  le_antisymmetric : forall x y, le x y = true -> le y x = true -> x = y;
  first_le : forall x, le first x = true;
  le_last : forall x, le x last = true;
  ends_differ : le last first = false }.

(* The k-th latest of a list, by insertion sort. *)
Fixpoint insert {A} (min max : A -> A -> A) x l :=
  match l with [] => [x] | y :: l => max x y :: insert min max (min x y) l end.
Definition latest {A} (min max : A -> A -> A) zero k l := nth (k - 1) (fold_right (insert min max) [] l) zero.

Section Operators.
Context (order : Order).
Notation T := (time order).
Notation "x <== y" := (le order x y) (at level 70).

Definition ALWAYS := first order.
Definition NEVER := last order.
Definition AND x y := if x <== y then x else y.
Definition OR x y := if x <== y then y else x.
Definition AFTER x y := if x <== y then NEVER else x.
Definition BEFORE x y := if y <== x then NEVER else x.
Definition SIMULTANEOUS x y := if (x <== y) && (y <== x) then x else NEVER.
Definition INCLUSIVE_AFTER x y := if y <== x then x else NEVER.
Definition K_OF_N := latest AND OR ALWAYS.
Definition earlier x y := (y <== x) = false.

(* [STANDBY d main life] is when a spare fails that ages at the speed d until its main fails. An order has no
   arithmetic, so its theorems about spares are for every function like this. *)
Definition is_slow (d : Q) := Qle_bool 0 d && negb (Qle_bool 1 d) = true.
Record Spares := {
  standby : Q -> T -> T -> T;
  fact0 : forall d m x, is_slow d -> AND x (standby d m x) = x;
  fact1 : forall d m x, is_slow d -> AND (standby d m x) (OR x (SIMULTANEOUS (AND x m) ALWAYS)) = standby d m x;
  fact2 : forall d m x, is_slow d -> OR (SIMULTANEOUS x (standby d m x)) (AFTER (AND x m) ALWAYS) = NEVER;
  fact3 : forall d m x, d = 0%Q ->
    AND (BEFORE (standby d m x) m) (SIMULTANEOUS (standby d m x) m) = SIMULTANEOUS x ALWAYS }.

(* A test of times, such as "is later than t", that turns series and parallel into logic. It turns a vote into a count. *)
Record cut (up : T -> bool) : Prop := {
  cut_ALWAYS : up ALWAYS = false;
  cut_NEVER : up NEVER = true;
  cut_AND : forall x y, up (AND x y) = up x && up y;
  cut_OR : forall x y, up (OR x y) = up x || up y }.
Fixpoint how_many (l : list bool) : nat := match l with [] => 0 | b :: l => Nat.b2n b + how_many l end.

Lemma cut_K_OF_N up k l : cut up -> up (K_OF_N k l) = (k - 1 <? how_many (map up l)).
Proof.
  intros [Dead _ Both Either]. unfold K_OF_N, latest. generalize (k - 1). clear k.
  set (sorted l n := forall k, up (nth k l ALWAYS) = (k <? n)).
  assert (Empty : sorted [] 0) by now intros [| ?].
  assert (Insert : forall l x n, sorted l n -> sorted (insert AND OR x l) (Nat.b2n (up x) + n)).
  { clear l. induction l as [| y l IH]; intros x n H; pose proof (H 0) as Head.
    - rewrite Empty in Head. destruct n; [| easy].
      intros [| k]; cbn [insert]; [| change (nth _ _ _) with (nth k [] ALWAYS); rewrite Empty];
        cbn [nth]; now destruct (up x).
    - intros [| k]; cbn [insert nth] in *; [rewrite Either | rewrite (IH _ (pred n)), Both];
        try (rewrite Head; now destruct (up x), n).
      intros j. etransitivity; [apply (H (1 + j)) | now destruct n]. }
  induction l; [exact Empty | now apply Insert].
Qed.

(* A decision procedure, proved sound: evaluate both sides on ranks from 0 to k, for every ordering of the atoms. *)
Inductive operator := oAND | oOR | oAFTER | oBEFORE | oSIMULTANEOUS | oINCLUSIVE_AFTER.
Inductive term :=
  Atom (n : nat) | Ends (failed : bool) | Op (o : operator) (a b : term) | Vote (k : nat) (l : list term).

Definition on_times o := match o with
  oAND => AND | oOR => OR | oAFTER => AFTER | oBEFORE => BEFORE
  | oSIMULTANEOUS => SIMULTANEOUS | oINCLUSIVE_AFTER => INCLUSIVE_AFTER end.
Definition on_ranks k o x y := match o with
  | oAND => if x <=? y then x else y | oOR => if x <=? y then y else x
  | oAFTER => if x <=? y then k else x | oBEFORE => if y <=? x then k else x
  | oSIMULTANEOUS => if (x <=? y) && (y <=? x) then x else k | oINCLUSIVE_AFTER => if y <=? x then x else k end.
Definition value {A} (op : operator -> A -> A -> A) (zero top : A) (atoms : list A) := fix value t := match t with
  | Atom n => nth n atoms zero | Ends failed => if failed then zero else top | Op o a b => op o (value a) (value b)
  | Vote k l => latest (op oAND) (op oOR) zero k (map value l) end.

Fixpoint orderings (test : nat -> list nat -> bool) n k ranks := match n with
  | 0 => test k ranks
  | S n => let ranks_with j := map (fun r => if r <=? j then r else S r) ranks in
      forallb (fun j => orderings test n k (j :: ranks)) (seq 0 (S k))
      && forallb (fun j => orderings test n (S k) (S j :: ranks_with j)) (seq 0 k) end.

Fixpoint ranks_meet (rank : term -> nat) (given : list (bool * term * term)) l r := match given with
  | [] => rank l =? rank r
  | (strict, a, b) :: rest =>
      if (if strict then rank a <? rank b else rank a =? rank b) then ranks_meet rank rest l r else true end.
Fixpoint times_meet (at' : term -> T) (given : list (bool * term * term)) l r := match given with
  | [] => at' l = at' r
  | (strict, a, b) :: rest =>
      (if strict then earlier (at' a) (at' b) else at' a = at' b) -> times_meet at' rest l r end.

Definition scale (g : nat -> T) k :=
  g 0 = ALWAYS /\ g k = NEVER /\ forall i j, i < j <= k -> earlier (g i) (g j).
Definition ranked (g : nat -> T) k i x := i <= k /\ g i = x.

Lemma le_itself x : (x <== x) = true.
Proof. destruct (x <== x) eqn:E; auto. rewrite <- E. now apply le_total. Qed.

Lemma earlier_trans x y z : earlier x y -> earlier y z -> earlier x z.
Proof.
  unfold earlier. intros A B. destruct (z <== x) eqn:C; auto.
  rewrite <- B. symmetry. apply le_transitive with x; auto using le_total.
Qed.

Lemma scale_le g k i j x y : scale g k -> ranked g k i x -> ranked g k j y -> (x <== y) = (i <=? j).
Proof.
  intros (_ & _ & M) [I <-] [J <-]. destruct (Nat.leb_spec i j); [| apply M; lia].
  destruct (Nat.eq_dec i j) as [-> |]; [apply le_itself | apply le_total, M; lia].
Qed.

Lemma value_ranked g k ranks xs : scale g k -> Forall2 (ranked g k) ranks xs ->
  forall t, ranked g k (value (on_ranks k) 0 k ranks t) (value on_times ALWAYS NEVER xs t).
Proof.
  intros G R. pose proof G as (G0 & Gk & _).
  assert (Z : ranked g k 0 ALWAYS) by (split; auto with arith). assert (K : ranked g k k NEVER) by now split.
  assert (P : forall o i j x y, ranked g k i x -> ranked g k j y -> ranked g k (on_ranks k o i j) (on_times o x y)).
  { intros o i j x y I J. destruct o; cbn; unfold AND, OR, AFTER, BEFORE, SIMULTANEOUS, INCLUSIVE_AFTER;
      rewrite ?(scale_le g k i j x y), ?(scale_le g k j i y x) by auto; now destruct (i <=? j), (j <=? i). }
  assert (N : forall a b, Forall2 (ranked g k) a b -> forall n, ranked g k (nth n a 0) (nth n b ALWAYS)).
  { induction 1; intros [| n]; cbn; auto. }
  assert (I : forall a b, Forall2 (ranked g k) a b -> forall i x, ranked g k i x -> Forall2 (ranked g k)
    (insert (on_ranks k oAND) (on_ranks k oOR) i a) (insert (on_times oAND) (on_times oOR) x b)).
  { induction 1; intros; cbn [insert]; auto. }
  fix IH 1. intros [n | [|] | o a b | n l]; [now apply N | exact Z | exact K | apply P; apply IH |].
  apply N. induction l; [constructor | apply I; [assumption | apply IH]].
Qed.

Lemma place g x k : (g 0 <== x) = true -> (x <== g k) = true ->
  (exists j, ranked g k j x) \/ exists j, j < k /\ earlier (g j) x /\ earlier x (g (S j)).
Proof.
  intros A. induction k; intros B; [left; exists 0; split; auto using le_antisymmetric |].
  destruct (x <== g k) eqn:C.
  - destruct IHk as [(j & ? & ?) | (j & ? & ?)]; auto; [left | right]; exists j; split; auto.
  - destruct (g (S k) <== x) eqn:D; [left; exists (S k); split; auto using le_antisymmetric | right; exists k; auto].
Qed.

Lemma orderings_cover test xs : forall g k ranks ys, scale g k -> Forall2 (ranked g k) ranks ys ->
  orderings test (length xs) k ranks = true ->
  exists g k ranks, scale g k /\ Forall2 (ranked g k) ranks (rev_append xs ys) /\ test k ranks = true.
Proof.
  induction xs as [| x xs IH]; intros g k ranks ys G R E; [now exists g, k, ranks |].
  apply andb_prop in E. rewrite !forallb_forall in E. destruct E as [Tie New]. pose proof G as (G0 & Gk & M).
  destruct (place g x k) as [(j & J) | (j & J & A & B)]; [rewrite G0; apply first_le | rewrite Gk; apply le_last | |].
  - apply (IH g k (j :: ranks)); auto. apply Tie, in_seq. destruct J. lia.
  - set (h i := if i <=? j then g i else if i =? S j then x else g (i - 1)).
    eapply (IH h (S k)); [| | apply (New j), in_seq; lia]; unfold h.
    + repeat split; auto.
      * destruct (Nat.leb_spec (S k) j), (Nat.eqb_spec (S k) (S j)); try lia. now replace (S k - 1) with k by lia.
      * intros a b H. destruct (Nat.leb_spec a j), (Nat.leb_spec b j), (Nat.eqb_spec a (S j)), (Nat.eqb_spec b (S j));
          try lia; try (apply M; lia).
        -- destruct (Nat.eq_dec a j) as [-> |]; auto. apply earlier_trans with (g j); auto. apply M; lia.
        -- destruct (Nat.eq_dec (b - 1) (S j)) as [-> |]; auto. apply earlier_trans with (g (S j)); auto. apply M; lia.
    + constructor; [split; [lia |]; destruct (Nat.leb_spec (S j) j); [lia | now rewrite Nat.eqb_refl] |].
      clear Tie New. induction R as [| r y ? ? [? <-]]; constructor; auto. unfold ranked.
      destruct (Nat.leb_spec r j); (split; [lia |]); [now destruct (Nat.leb_spec r j); [| lia] |].
      destruct (Nat.leb_spec (S r) j), (Nat.eqb_spec (S r) (S j)); try lia. f_equal. lia.
Qed.

Definition checked n given l r :=
  orderings (fun k ranks => ranks_meet (value (on_ranks k) 0 k ranks) given l r) n 1 [].

Lemma decide xs {given l r} : checked (length xs) given l r = true ->
  times_meet (value on_times ALWAYS NEVER xs) given l r.
Proof.
  unfold checked. rewrite <- rev_length. intros E.
  apply (orderings_cover _ _ (fun i => if i =? 0 then ALWAYS else NEVER) _ _ []) in E; [| | constructor].
  2: { repeat split. intros i j H. replace i with 0 by lia. replace j with 1 by lia. apply ends_differ. }
  destruct E as (g & k & ranks & G & R & E). rewrite <- rev_alt, rev_involutive in R.
  pose proof (value_ranked g k ranks xs G R) as V. pose proof (fun a b => scale_le _ _ _ _ _ _ G (V a) (V b)) as L.
  induction given as [| [[strict a] b] rest IH]; cbn [ranks_meet times_meet] in *.
  - destruct (V l) as [_ <-], (V r) as [_ <-]. now apply Nat.eqb_eq in E as ->.
  - intros H. apply IH. destruct strict; [unfold earlier in H; now rewrite Nat.ltb_antisym, <- L, H in E |].
    rewrite (proj2 (Nat.eqb_eq _ _)) in E; auto.
    apply Nat.le_antisymm; apply Nat.leb_le; rewrite <- L, H; apply le_itself.
Qed.

Lemma ap {B} {f g : T -> B} {x y} : f = g -> x = y -> f x = g y.
Proof. now intros -> ->. Qed.

End Operators.

Strategy 100 [AND OR AFTER BEFORE SIMULTANEOUS INCLUSIVE_AFTER K_OF_N checked].
