(* ==== The paper's theorems on after and on spares ====

   A spare is described by a kernel: the CDF of its time of failure, given that of its main. A dormancy gives one, and
   so does the paper's conditional density. *)

(* The paper's warm spare, from the main and the two states of the spare. Its cold spare is X >> Y. *)
Definition two_state_spare {S} (Y Xa Xd : life S) : life S := (Xa >> Y) * (Y >> Xd).

(* K y x is the chance that X has failed by x, given that Y fails at y. This speaks only of fixed x, and of nothing
   that compares X with Y. *)
Record has_kernel {S} (X Y : life S) (K : R -> R -> R) (t : R) : Prop := {
  kernel_measurable : forall x, 0 <= x <= t -> measurable (works X x);
  kernel_continuous : forall y x, 0 <= y <= t -> 0 <= x <= t -> continuity_2d_pt K y x;
  kernel_chance : forall x u v, 0 <= x <= t -> 0 <= u <= v -> v <= t ->
    is_integral (CDF Y) (fun y => K y x) u v (P (! works X x & fails_during Y u v)) }.

Lemma after_fails {S} (X Y : life S) t : ! works (X >> Y) t = precedes Y X & ! works X t.
Proof.
  extensionality w. unfold complement, meet, works, precedes, operate, on_times, AFTER.
  destruct (X w), (Y w); now compare_reals.
Qed.

Section Kernels.
Context {S : Space} (Y : life S) (t : R) (T : 0 <= t) (Random : random_variable Y) (Alive : CDF Y 0 = 0).
Let Add := @measurable_additive S.
Let Law s (_ : 0 <= s) : measurable (works Y s) /\ P (works Y s) = 1 - CDF Y s :=
  conj (in_completion _ _ (Random s)) (Rel_is_1_minus_CDF s Y Random).
Notation given_Y := (conditional (event S) Y (CDF Y) t).

Lemma whole_chance A k : given_Y A k -> subset A (! works Y t) -> measurable A /\ P A = integral (CDF Y) k 0 t.
Proof.
  intros [Inner <-]%conditional_total Sub; [| easy]. set (L := A & _) in *. set (U := union L (! works Y 0)).
  assert (Dead : measurable (! works Y 0)) by (apply Add, Law; lra).
  assert (P U = P L + CDF Y 0) by (apply (P_union _ Add); try easy; unfold L, fails_during; truth_table).
  assert (subset L A /\ subset A U) as [Lower Upper] by (unfold U, L, fails_during; split; truth_table). split.
  - apply completion_complete. intros eps ?. exists L, U. repeat split; try easy; [now apply (has_union _ Add) | lra].
  - apply P_monotone in Lower, Upper. lra.
Qed.

Section Kernel.
Context (X : life S) (K : R -> R -> R) (Kernel : has_kernel X Y K t).

(* If A says that X failed before Y, with or without a tie. *)
Lemma on_the_diagonal A : subset (precedes X Y) A -> subset A (! precedes Y X) -> given_Y A (fun y => K y y).
Proof.
  intros Lower Upper. destruct Kernel as [Measurable Continuous Chance].
  apply (conditioning _ events_additive _ _ _ Law). intros eps E.
  destruct (uniform_continuity_2d K 0 t 0 t Continuous (mkposreal _ E)) as [[width W] Near].
  exists width. split; [easy |]. intros u v UV VT Short D.
  assert (Between : forall x, u <= x <= v ->
    (K u u - eps) * (CDF Y v - CDF Y u) <= P (! works X x & D) <= (K u u + eps) * (CDF Y v - CDF Y u)).
  { intros x ?. apply (is_integral_between _ (fun y => K y x)); [apply Chance; lra | easy | |].
    - intros. apply (cdf_rises _ events_additive _ _ Law). lra.
    - intros y ?. enough (Close : Rabs (K y x - K u u) < eps) by (apply Rabs_lt_between in Close; lra).
      apply Near; try apply Rabs_lt_between; cbn; lra. }
  exists (! works X u), (! works X v). repeat split; try (apply Between; lra); try (apply Add, Measurable; lra);
    intros w [Holds (y & Y0 & At_y & ?)%fails_during_at]%andb_prop; [apply Lower | apply Upper in Holds];
    revert Holds; unfold complement, precedes, works; rewrite At_y; destruct (X w); now compare_reals.
Qed.

Lemma fails_second : measurable (! works (X >> Y) t) /\ CDF (X >> Y) t = integral (CDF Y) (fun y => K y t - K y y) 0 t.
Proof.
  destruct (order_and_working Y X t) as (_ & ? & _), (order_and_working X Y t) as (_ & ? & _).
  unfold CDF at 1. rewrite after_fails. apply whole_chance; [| truth_table].
  same (precedes Y X & ! works X t) as (! works X t & ! ! precedes Y X).
  apply (conditional_difference _ events_additive _ _ _ _ _ (fun y => K y t) (fun y => K y y)); try easy.
  - intros u v UV ?. split; [| apply Kernel; lra].
    apply Add; [apply Add, Kernel; lra | now apply (during_chance _ events_additive _ _ Law)].
  - apply on_the_diagonal; [| easy]. intros w. unfold complement, precedes. destruct (X w), (Y w); now compare_reals.
  - intros w. unfold fails_during, meet, complement, precedes, works. destruct (X w), (Y w); now compare_reals.
Qed.

Lemma fails_first : measurable (! works (Y >> X) t) /\ CDF (Y >> X) t = integral (CDF Y) (fun y => K y y) 0 t.
Proof.
  unfold CDF at 1. rewrite after_fails. apply whole_chance; [| truth_table]. intros u v UV VT.
  pose proof (works_earlier Y v t VT).
  replace (_ & fails_during Y u v) with (precedes X Y & fails_during Y u v) by (unfold fails_during; truth_table).
  apply on_the_diagonal; try easy. intros w. unfold complement, precedes. destruct (X w), (Y w); now compare_reals.
Qed.
End Kernel.

Lemma Rel_by_failure (X : life S) p : measurable (! works X t) /\ CDF X t = p -> Rel X t = 1 - p.
Proof. intros [? <-]. unfold Rel, CDF. rewrite <- (P_complement _ Add) by easy. f_equal. truth_table. Qed.

(* Theorem 3.7, for any kernel. *)
Theorem Rel_cold_kernel X K : has_kernel X Y K t -> Rel (X >> Y) t = 1 - integral (CDF Y) (fun y => K y t - K y y) 0 t.
Proof. auto using Rel_by_failure, fails_second. Qed.

(* The spare doesn't bring the block down from both of its states. *)
Definition one_state (Xa Xd : life S) := subset (! works (Xa >> Y) t) (works (Y >> Xd) t).

(* Theorem 3.6, for any kernels. *)
Theorem Rel_warm_kernel Xa Xd Ka Kd : has_kernel Xa Y Ka t -> has_kernel Xd Y Kd t -> one_state Xa Xd ->
  Rel (two_state_spare Y Xa Xd) t =
  1 - (integral (CDF Y) (fun y => Ka y t - Ka y y) 0 t + integral (CDF Y) (fun y => Kd y y) 0 t).
Proof.
  intros [? <-]%fails_second [? <-]%fails_first One. apply Rel_by_failure. unfold CDF, two_state_spare, one_state in *.
  rewrite works_and. set (A := works (Xa >> Y) t) in *. set (D := works (Y >> Xd) t) in *.
  same (! (A & D)) as (union (! A) (! D)). split; [apply (has_union _ Add) | apply (P_union _ Add)]; try easy. truth_table.
Qed.
End Kernels.

(* ---- A spare with a dormancy. ---- *)

Lemma continuity_2d_clipped f y x : continuity_2d_pt f y x -> continuity_2d_pt (fun y x => Rmax 0 (f y x)) y x.
Proof. apply (continuity_1d_2d_pt_comp (Rmax 0)), (continuity_clipped id). reg. Qed.

Section Dormancy.
Context {S : Space} (Y X : life S) (Independent : independent [Y; X]) (Continuous : continuous_cdf (CDF X)).
Context (t : R) (T : 0 <= t).
Let Groups := joined_groups (only 0) (only 1) 3 eq_refl.
Let LawY : lasts [Y; X] (members (only 0)) Y (CDF Y) := part_lasts Independent 0.
Let LawX : lasts [Y; X] (members (only 1)) X (CDF X) := part_lasts Independent 1.

Lemma standby_measurable d x : 0 <= d <= 1 -> 0 <= x -> measurable (works (in_standby d Y X) x).
Proof.
  intros D X0. pose proof (warm_situations _ Independent _ _ _ (proj1 Groups) (proj2 Groups) _ _ _ _ LawY LawX Continuous x X0 d D) as All.
  inversion_clear All as [| ? ? ? ? [Both _] Rest]. inversion_clear Rest as [| ? ? ? ? _ All]. inversion_clear All as [| ? ? ? ? [Only _] _].
  set (Z := in_standby d Y X) in *. same (works Z x) as (union (works Y x & works Z x) (! works Y x & works Z x)).
  apply (has_union _ measurable_additive); eapply determined_measurable; eassumption.
Qed.

(* Its kernel is its own CDF at the age that it has reached. *)
Definition dormancy_kernel d y x := CDF X (Rmax 0 (d * x + (1 - d) * Rmax 0 (x - y))).

Theorem dormancy_has_kernel d : 0 <= d <= 1 -> has_kernel (in_standby d Y X) Y (dormancy_kernel d) t.
Proof.
  intros D. split; unfold dormancy_kernel.
  - intros. now apply standby_measurable.
  - intros y x _ _. apply (continuity_1d_2d_pt_comp (fun a => CDF X (Rmax 0 a))); [apply Continuous |].
    apply continuity_2d_pt_plus; apply continuity_2d_pt_mult;
      auto using continuity_2d_pt_const, continuity_2d_pt_id2, continuity_2d_pt_id1, continuity_2d_pt_minus, continuity_2d_clipped.
  - intros x u v X0. set (age y := d * x + (1 - d) * Rmax 0 (x - y)).
    assert (Range : forall y, 0 <= age y /\ (0 <= y -> age y <= t)) by (intros; unfold age, Rmax; destruct Rle_dec; split; nra).
    assert (Law : lasts [Y; X] (members 3) Y (CDF Y)) by (intros s ?; apply (chance_wider _ (members (only 0))); [auto | intros; apply Groups; auto]).
    intros UV VT.
    refine (proj2 (conditional_complement _ (decided_additive _ Independent _) _ _ _ Law _ (fun y => 1 - CDF X (age y)) _ _ _ u v UV VT)).
    + apply (outlasting_exactly _ Independent _ _ _ (proj1 Groups) (proj2 Groups) _ _ _ _ LawY LawX Continuous); try easy.
      * apply continuity_plus; [reg | apply continuity_mult; [reg | apply continuity_clipped; reg]].
      * intros y ?. split; now apply Range.
      * intros w y Y0 E _. rewrite (spare_works _ _ _ D _ _ _ _ E) by easy. f_equal.
        unfold spare_age, age, Rmax. compare_reals; nra.
    + intros y. fold (age y). rewrite Rmax_right by apply Range. ring.
Qed.

(* At full speed, that is the kernel of a life which is independent of the main. *)
Theorem independent_has_kernel : has_kernel X Y (fun _ x => CDF X (Rmax 0 x)) t.
Proof.
  rewrite <- (hot_standby Y X) at 1. replace (fun _ x => _) with (dormancy_kernel 1); [apply dormancy_has_kernel; lra |].
  extensionality y. extensionality x. unfold dormancy_kernel. do 2 f_equal. ring.
Qed.

(* The next four come from the situations of a pair, and so allow either part to be dead at time 0. *)
Let Pairing := Build_pairing _ _ (only 0) (only 1) 3 _ _ _ _ eq_refl LawY LawX Continuous.
Ltac by_cases pair model c3 c4 c5 :=
  lazymatch goal with |- Rel ?block _ = _ =>
    etransitivity; [exact (proj2 (by_sources Independent t T [pair] (shapes := [TwoLives 3]) (model := [model])
      (formulas := [Cases 0 Certain Certain Certain c3 c4 c5]) (g := 3) block [] ltac:(vm_compute; reflexivity) eq_refl eq_refl)) |] end;
  cbv -[Rplus Rminus Rmult IZR integral CDF].
Let either := Parallel (Ordered 0 Main) (Ordered 0 Second).

(* Theorem 3.5. It needs no density. *)
Theorem Rel_after : Rel (Y >> X) t = 1 - integral (CDF Y) (CDF X) 0 t.
Proof. by_cases (order_pair Independent t T Pairing) (Ordered 0 (Apply oAFTER Main Second)) Certain Impossible Certain. ring. Qed.

Theorem Rel_warm_spare d : 0 <= d <= 1 -> Rel (warm_spare d Y X) t =
  1 - CDF Y 0 * CDF X t - (died_serving (CDF Y) (CDF X) d t + died_waiting (CDF Y) (CDF X) d t).
Proof. intros D. by_cases (warm_pair Independent t T Pairing d D) either Impossible Impossible Impossible. ring. Qed.

Theorem Rel_cold_spare : Rel (cold_spare Y X) t = 1 - CDF Y 0 * CDF X t - integral (CDF Y) (fun y => CDF X (t - y)) 0 t.
Proof. by_cases (cold_pair Independent t T Pairing) either Impossible Impossible Impossible. ring. Qed.

(* The paper's form never fails if both parts are dead at time 0. Otherwise it has the same reliability. *)
Theorem Rel_spare_states d : 0 <= d <= 1 ->
  Rel (two_state_spare Y (active d Y X) (dormant d Y X)) t = Rel (warm_spare d Y X) t + CDF Y 0 * CDF X 0.
Proof.
  intros D. rewrite Rel_warm_spare by easy.
  by_cases (warm_pair Independent t T Pairing d D)
    (Series (Ordered 0 (Apply oAFTER (Apply oAFTER Second Main) Main))
      (Ordered 0 (Apply oAFTER Main (Apply oAND (Apply oBEFORE Second Main) (Apply oSIMULTANEOUS Second Main)))))
    Impossible Impossible Certain.
  ring.
Qed.
End Dormancy.
