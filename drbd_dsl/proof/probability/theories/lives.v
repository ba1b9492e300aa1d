(* ==== Lives, and the operators of the algebra on them ==== *)

(* A time is a real number from 0 on, or never. These times are an [Order], so the algebra's theorems hold of them. *)
Inductive moment := At (x : R) (nonneg : 0 <= x) | Forever.
Definition moment_of x := At (Rmax 0 x) (Rmax_l 0 x).
Definition later_than (t : R) (x : moment) := match x with At x _ => if Rle_dec x t then false else true | _ => true end.
Definition no_later (x y : moment) := match y with At y _ => negb (later_than y x) | Forever => true end.

Lemma same_moment x y X Y : x = y -> At x X = At y Y.
Proof. intros ->. f_equal. apply Classical_Prop.proof_irrelevance. Qed.

(* Splits on each comparison of reals, innermost first, and drops the cases that can't occur. *)
Ltac compare_reals :=
  repeat (cbn; match goal with |- context [Rle_dec ?a ?b] =>
    lazymatch constr:((a, b)) with context [Rle_dec] => fail | _ => destruct (Rle_dec a b); try (exfalso; lra) end end);
  cbn.

Definition reals : Order.
  refine {| le := no_later; first := At 0 (Rle_refl 0); last := Forever |};
  abstract (repeat intros [? ? |]; compare_reals; try easy; intros; apply same_moment; lra).
Defined.

(* When a spare fails that would last [life] at full speed, and ages at the speed d until [main] fails. *)
Definition standby_time (d : R) (main life : moment) : moment :=
  match life, main with
  | Forever, _ => Forever
  | At x _, Forever => if Rle_dec x 0 then life else if Rle_dec d 0 then Forever else moment_of (x / d)
  | At x _, At y _ =>
      if Rle_dec x 0 then life else if Rle_dec x (d * y) then moment_of (x / d) else moment_of (y + (x - d * y))
  end.

(* A life is a time of failure for each outcome. A part has one, and so has a block. *)
Definition life (S : Space) := S -> moment.
Declare Scope life_scope.
Delimit Scope life_scope with life.
Bind Scope life_scope with life.

Section Lives.
Context {S : Space}.
Implicit Types X Y : life S.

Definition works X (t : R) : set S := fun w => later_than t (X w).
Definition Rel X t := P (works X t).
Definition CDF X t := P (! works X t).
Definition precedes X Y : set S := fun w => negb (no_later (Y w) (X w)).
Definition random_variable X := forall t, event S (works X t).

(* The operators are those of the algebra, applied at each outcome. *)
Definition always : life S := fun _ => ALWAYS reals.
Definition never : life S := fun _ => NEVER reals.
Definition operate (o : operator) X Y : life S := fun w => on_times reals o (X w) (Y w).
Definition k_of_n (k : nat) (blocks : list (life S)) : life S := fun w => K_OF_N reals k (map (fun X => X w) blocks).
Definition in_standby (d : R) (main spare : life S) : life S := fun w => standby_time d (main w) (spare w).
End Lives.

Infix "*" := (operate oAND) : life_scope.
Infix "+" := (operate oOR) : life_scope.
Infix ">>" := (operate oAFTER) (at level 55) : life_scope.
Infix "<<" := (operate oBEFORE) (at level 55) : life_scope.
Infix "@" := (operate oSIMULTANEOUS) (at level 55) : life_scope.
Notation inclusive_after := (operate oINCLUSIVE_AFTER).
Arguments k_of_n {S} k%nat blocks%life.

Section Spares.
Context {S : Space} (dormancy : R) (main spare : life S).
Definition warm_spare : life S := main + in_standby dormancy main spare.
Definition hot_spare : life S := main + spare.
(* The paper's two states of a spare: its death in service, and its death while it waits. *)
Definition active : life S := in_standby dormancy main spare >> main.
Definition dormant : life S := (in_standby dormancy main spare << main) * (in_standby dormancy main spare @ main).
End Spares.
Definition cold_spare {S} (main spare : life S) := warm_spare 0 main spare.

Section Working.
Context {S : Space}.
Implicit Types X Y : life S.

Lemma works_before_0 X t : t < 0 -> works X t = everything.
Proof. intros. extensionality w. unfold works. destruct (X w); now compare_reals. Qed.

Lemma works_earlier X s t : s <= t -> subset (works X t) (works X s).
Proof. intros ? w. unfold works. destruct (X w); now compare_reals. Qed.

Lemma works_max X s t : works X (Rmax s t) = works X s & works X t.
Proof. extensionality w. unfold meet, works, Rmax. destruct (X w); now compare_reals. Qed.

Lemma later_AND t x y : later_than t (AND reals x y) = later_than t x && later_than t y.
Proof. unfold AND. destruct x, y; now compare_reals. Qed.

Lemma later_OR t x y : later_than t (OR reals x y) = later_than t x || later_than t y.
Proof. unfold OR. destruct x, y; now compare_reals. Qed.

Lemma works_and X Y t : works (X * Y) t = works X t & works Y t.
Proof. extensionality w. apply later_AND. Qed.

Lemma works_or X Y t : works (X + Y) t = union (works X t) (works Y t).
Proof. extensionality w. apply later_OR. Qed.

Lemma works_always t : 0 <= t -> works (@always S) t = ! everything.
Proof. intros. extensionality w. unfold works. now compare_reals. Qed.

Lemma later_is_cut t : 0 <= t -> cut reals (later_than t).
Proof. split; auto using later_AND, later_OR. now compare_reals. Qed.

Lemma later_K_OF_N t k l : 0 <= t ->
  later_than t (K_OF_N reals (1 + k) l) = (k <? how_many (map (later_than t) l))%nat.
Proof. intros ->%later_is_cut%(cut_K_OF_N _ _ (1 + k) l). f_equal. lia. Qed.
End Working.
