(* ==== Two lives whose order matters: after, and a main with its spare ==== *)

(* The age that a spare has at the time s, if its main fails at y. *)
Definition spare_age d y s := if Rle_dec s y then d * s else s - (1 - d) * y.

Lemma standby_later d main life s : 0 <= d <= 1 -> 0 <= s ->
  later_than s (standby_time d main life) =
  later_than (match main with At y _ => spare_age d y s | Forever => d * s end) life.
Proof.
  intros D T. destruct life as [x X |]; [| easy]. unfold spare_age. destruct (Req_dec d 0) as [-> | Warm].
  - destruct main; cbn; unfold Rmax; compare_reals; try easy; exfalso; unfold Rmax in *; destruct Rle_dec; lra.
  - assert (x = d * (x / d)) by now field.
    destruct main; cbn; set (q := x / d) in *; clearbody q; unfold moment_of;
      repeat (destruct Rle_dec; try (exfalso; nra); cbn; rewrite ?Rmax_right by nra); easy.
Qed.

Lemma hot_standby {S} (Y X : life S) : in_standby 1 Y X = X.
Proof.
  extensionality w. unfold in_standby.
  destruct (X w), (Y w); compare_reals; try easy; apply same_moment; rewrite Rmax_right; lra.
Qed.

(* The six ways in which two lives can stand at the time t. *)
Definition situations {S} (Y Z : life S) t : list (set S) :=
  let both_failed := ! works Y t & ! works Z t in
  [works Y t & works Z t; works Y t & ! works Z t; ! works Y t & works Z t;
   both_failed & precedes Y Z; both_failed & ! precedes Y Z & precedes Z Y; both_failed & ! precedes Y Z & ! precedes Z Y].

(* Their chances for a main with the CDF FY, and a spare with the CDF FX and the dormancy d. *)
Section Chances.
Context (FY FX : R -> R) (d t : R).
Definition still_serving := integral FY (fun y => 1 - FX (t - (1 - d) * y)) 0 t.
Definition died_serving := integral FY (fun y => FX (t - (1 - d) * y) - FX (d * y)) 0 t.
Definition died_waiting := integral FY (fun y => FX (d * y)) 0 t.
Definition pair_chances : list R :=
  [(1 - FY t) * (1 - FX (d * t)); (1 - FY t) * FX (d * t); FY 0 * (1 - FX t) + still_serving;
   FY 0 * (FX t - FX 0) + died_serving; died_waiting; FY 0 * FX 0].

(* The same with the paper's integrals alone: for a warm spare, a cold one, and two lives that age at full speed. *)
Let with_both_failed main_first second_first :=
  [FY t - main_first - second_first - FY 0 * FX 0; main_first; second_first; FY 0 * FX 0].
Definition warm_chances : list R := (1 - FY t) * (1 - FX (d * t)) :: (1 - FY t) * FX (d * t) ::
  with_both_failed (FY 0 * (FX t - FX 0) + died_serving) died_waiting.
Definition cold_chances : list R := (1 - FY t) * (1 - FX 0) :: (1 - FY t) * FX 0 ::
  with_both_failed (FY 0 * FX t + integral FY (fun y => FX (t - y)) 0 t - FY t * FX 0) ((FY t - FY 0) * FX 0).
Definition order_chances : list R := (1 - FY t) * (1 - FX t) :: (1 - FY t) * FX t ::
  with_both_failed (FY t * FX t - FY 0 * FX 0 - integral FY FX 0 t) (integral FY FX 0 t).
End Chances.

(* The group determines the life X, and X has the CDF F. *)
Definition lasts {S} lives I (X : life S) (F : R -> R) := forall s, 0 <= s -> chance lives I (works X s) (1 - F s).

Section Pair.
Context {S : Space} (lives : list (life S)) (Independent : independent lives).
Context (I J K : group) (Apart : apart I J) (Both : forall i, I i \/ J i -> K i).
Context (Y X : life S) (FY FX : R -> R) (LawY : lasts lives I Y FY) (LawX : lasts lives J X FX).
Context (Continuous : continuous_cdf FX) (t : R) (T : 0 <= t).

Let Base := decided_additive lives Independent K.
Let Law : lasts lives K Y FY.
Proof. intros s ?. apply (chance_wider _ I); auto. Qed.
Let jointly A B p q := chance_meet lives Independent I J K A B p q Apart Both.
Notation given_Y := (conditional (decided lives K) Y FY t).

(* If A says that X outlasts an age g y that depends on the time y at which Y fails, with or without a tie. *)
Lemma outlasting A g : continuity g -> (forall y, 0 <= y <= t -> 0 <= g y <= t) ->
  (forall w y H, Y w = At y H -> 0 < y <= t ->
    (works X (g y) w = true -> A w = true) /\ (A w = true -> forall s, 0 < s < g y \/ s = 0 -> works X s w = true)) ->
  given_Y A (fun y => 1 - FX (g y)).
Proof.
  intros G Range Says. apply (conditioning _ Base _ _ _ Law). intros eps E.
  destruct (uniformly_continuous _ (- 1) (t + 1) eps (fun y _ => Continuous y) E) as (near & ? & NearF).
  assert (exists margin, 0 < margin < near /\ margin < 1) as [margin M]
    by (exists (Rmin near 1 / 2); unfold Rmin; destruct Rle_dec; lra).
  destruct (uniformly_continuous g 0 t margin) as (width & ? & NearG); [auto | easy |].
  exists width. split; [easy |]. intros u v UV VT Short D. assert (0 <= g u <= t) by (apply Range; lra).
  assert (Mass : chance lives I D (FY v - FY u)) by now apply (during_chance _ (decided_additive _ Independent I)).
  assert (Joint : forall s, 0 <= s -> P (works X s & D) = (FY v - FY u) * (1 - FX s)).
  { intros s ?. same (works X s & D) as (D & works X s). apply jointly; auto. }
  assert (Own : forall s, 0 <= s -> determined lives K (works X s)).
  { intros s ?. apply (determined_wider _ J); [auto | now apply LawX]. }
  exists (works X (Rmax 0 (g u + margin))), (works X (Rmax 0 (g u - margin))).
  rewrite !Joint by apply Rmax_l. pose proof (cdf_rises _ Base _ _ Law u v UV).
  pose proof (NearF (g u + margin) (g u) ltac:(lra) ltac:(lra) ltac:(lra)) as Above.
  pose proof (NearF (g u - margin) (g u) ltac:(lra) ltac:(lra) ltac:(lra)) as Below.
  cbn in Above, Below. rewrite (Rmax_right 0 (g u)) in * by easy.
  repeat split; try apply Own, Rmax_l; try nra;
    intros w [Holds (y & Y0 & At_y & ?)%fails_during_at]%andb_prop;
    destruct (Says w y Y0 At_y) as [If Only]; try lra; pose proof (NearG y u ltac:(lra) ltac:(lra) ltac:(lra)).
  - apply If. revert Holds. apply works_earlier. rewrite Rmax_right; lra.
  - apply (Only Holds). unfold Rmax. destruct Rle_dec as [[|] |]; lra.
Qed.

Context (d : R) (Dormancy : 0 <= d <= 1).
Notation Z := (in_standby d Y X).

Lemma spare_works w y H s : Y w = At y H -> 0 <= s -> works Z s w = works X (spare_age d y s) w.
Proof. intros E ?. unfold works, in_standby. now rewrite standby_later, E. Qed.

Lemma outlasting_exactly A g : continuity g -> (forall y, 0 <= y <= t -> 0 <= g y <= t) ->
  (forall w y H, Y w = At y H -> 0 < y <= t -> A w = works X (g y) w) -> given_Y A (fun y => 1 - FX (g y)).
Proof.
  intros ? Range Says. apply outlasting; try easy. intros w y Y0 E Y1. rewrite (Says w y Y0 E Y1). split; [easy |].
  intros Works s ?. revert Works. apply works_earlier. specialize (Range y). lra.
Qed.

Lemma spare_still_works : given_Y (works Z t) (fun y => 1 - FX (t - (1 - d) * y)).
Proof.
  apply (outlasting_exactly _ (fun y => t - (1 - d) * y)); [reg | intros; nra |]. intros w y ? E ?.
  rewrite (spare_works _ _ _ _ E T). unfold spare_age. destruct Rle_dec; f_equal. nra.
Qed.

Lemma spare_is_switched_in : given_Y (precedes Y Z) (fun y => 1 - FX (d * y)).
Proof.
  apply (outlasting_exactly _ (fun y => d * y)); [reg | intros; nra |]. intros w y Y0 E _.
  transitivity (works Z y w); [unfold precedes; rewrite E; apply negb_involutive |].
  rewrite (spare_works _ _ _ _ E Y0). unfold spare_age. now compare_reals.
Qed.

Lemma spare_is_not_first : given_Y (! precedes Z Y) (fun y => 1 - FX (d * y)).
Proof.
  apply (outlasting _ (fun y => d * y)); [reg | intros; nra |]. intros w y Y0 E ?.
  assert (Waiting : forall s, 0 <= s <= y -> works X (d * s) w = works Z s w).
  { intros s ?. rewrite (spare_works _ _ _ _ E) by easy. unfold spare_age. now compare_reals. }
  unfold complement, precedes. rewrite E. split.
  - rewrite Waiting by lra. unfold works. destruct (Z w); now compare_reals.
  - intros NotFirst s Age. assert (exists r, s = d * r /\ 0 <= r < y) as (r & -> & ?).
    { destruct Age as [? | ->]; [| exists 0; lra]. assert (s = d * (s / d)) by (field; nra). exists (s / d). nra. }
    rewrite Waiting by lra. revert NotFirst. unfold works. destruct (Z w); now compare_reals.
Qed.

Lemma spare_of_dead_main s : 0 <= s -> subset (! works Y 0 & works Z s) (works X s) /\ subset (! works Y 0 & works X s) (works Z s).
Proof.
  intros S0. enough (Same : forall w, works Y 0 w = false -> works Z s w = works X s w).
  { split; intros w [Dead%negb_true_iff ?]%andb_prop; specialize (Same w Dead); congruence. }
  intros w. unfold works at 1. destruct (Y w) as [y Y0 |] eqn:E; compare_reals; try easy. intros _.
  rewrite (spare_works _ _ _ _ E S0). unfold spare_age. destruct Rle_dec; f_equal; nra.
Qed.

Lemma spare_of_working_main : works Y t & works Z t = works Y t & works X (d * t).
Proof.
  extensionality w. unfold meet, works, in_standby. rewrite standby_later by easy. unfold spare_age.
  destruct (Y w); now compare_reals.
Qed.

(* For any two lives: what it means for their order that one works and the other has failed. *)
Lemma order_and_working (U V : life S) s :
  subset (! works U s & works V s) (precedes U V) /\ subset (precedes U V & works U s) (works V s) /\
  subset (precedes U V) (works V 0 & ! precedes V U).
Proof. repeat split; intros w; unfold meet, complement, precedes, works; destruct (U w), (V w); now compare_reals. Qed.

Theorem pair_situations : List.Forall2 (chance lives K) (situations Y Z t) (pair_chances FY FX d t).
Proof.
  pose proof (chance_complement lives Independent) as Not. pose proof (chance_union lives Independent K) as Or.
  assert (Total : forall A k, given_Y A k -> chance lives K (A & fails_during Y 0 t) (integral FY k 0 t))
    by (intros; now apply conditional_total).
  pose proof (Not _ _ _ (LawY 0 (Rle_refl 0))) as Dead. pose proof (LawX 0 (Rle_refl 0)) as Alive.
  pose proof (LawX (d * t) ltac:(nra)) as Waits. pose proof (LawX t T) as Lasts.
  pose proof (works_earlier Y 0 t T). pose proof (works_earlier X 0 t T) as Later.
  destruct (spare_of_dead_main 0), (spare_of_dead_main t), (order_and_working Y Z 0) as (? & _ & ?),
    (order_and_working Z Y t) as (_ & ? & _), (order_and_working Z Y 0) as (_ & _ & ?),
    (order_and_working Y Z t) as (? & _); try lra.
  repeat apply Forall2_cons; [| | | | | | constructor].
  - rewrite spare_of_working_main. auto.
  - apply (chance_as _ _ _ _ _ _ (jointly _ _ _ _ (LawY t T) (Not _ _ _ Waits))); [| ring].
    same (works Y t & ! works Z t) as (works Y t & ! (works Y t & works Z t)). rewrite spare_of_working_main. truth_table.
  - eapply chance_as; [apply (Or _ _ _ _ (jointly _ _ _ _ Dead Lasts) (Total _ _ spare_still_works)) | |];
      [unfold fails_during; truth_table .. | unfold still_serving; ring].
  - assert (Served : given_Y (precedes Y Z & ! works Z t) (fun y => FX (t - (1 - d) * y) - FX (d * y))).
    { apply (conditional_difference _ Base _ _ _ _ _ _ _ _ spare_is_switched_in spare_still_works);
        [unfold fails_during; truth_table | intros; ring]. }
    pose proof (chance_difference lives Independent _ _ _ _ _ Alive Lasts Later) as Dies.
    destruct (order_and_working Y Z t) as (_ & ? & _).
    eapply chance_as; [apply (Or _ _ _ _ (jointly _ _ _ _ Dead Dies) (Total _ _ Served)) | |];
      [unfold fails_during; truth_table .. | unfold died_serving; ring].
  - assert (Waited : given_Y (! ! precedes Z Y) (fun y => FX (d * y))).
    { apply (conditional_complement _ Base _ _ _ Law _ _ _ spare_is_not_first). intros. ring. }
    destruct (order_and_working Y Z t) as (_ & ? & _).
    apply (chance_as _ _ _ _ _ _ (Total _ _ Waited)); [unfold fails_during; truth_table | easy].
  - assert (Ties : chance lives K ((! precedes Z Y & fails_during Y 0 t) & ! (precedes Y Z & fails_during Y 0 t)) _)
      by (apply (chance_difference _ Independent _ _ _ _ _ (Total _ _ spare_is_not_first) (Total _ _ spare_is_switched_in));
          truth_table).
    destruct (order_and_working Z Y t) as (? & _).
    eapply chance_as; [apply (Or _ _ _ _ (jointly _ _ _ _ Dead (Not _ _ _ Alive)) Ties) | |];
      [unfold fails_during; truth_table .. | ring].
Qed.

(* What bounding the three integrals takes: two of them can be cut into stretches, and they give the third. *)
Theorem pair_integrals :
  integrable FY (fun y => 1 - FX (t - (1 - d) * y)) t /\ integrable FY (fun y => FX (d * y)) t /\
  died_serving FY FX d t = FY t - FY 0 - still_serving FY FX d t - died_waiting FY FX d t.
Proof.
  pose proof spare_still_works as Serves.
  assert (Waited : given_Y (! precedes Y Z) (fun y => FX (d * y))).
  { apply (conditional_complement _ Base _ _ _ Law _ _ _ spare_is_switched_in). intros. ring. }
  split; [| split]; try (eapply (conditional_integrable _ Base _ _ _ Law); eassumption).
  destruct (Serves 0 t) as [_ Serving], (Waited 0 t) as [_ Waiting]; try lra.
  unfold still_serving, died_waiting. rewrite (integral_is _ _ _ _ _ Serving), (integral_is _ _ _ _ _ Waiting).
  apply integral_is, (is_integral_minus _ (fun y => FX (t - (1 - d) * y)) (fun y => FX (d * y))); try easy.
  apply (is_integral_minus _ _ _ _ _ _ _ _ (is_integral_one FY 0 t T) Serving). intros. ring.
Qed.

Lemma as_warm_chances : pair_chances FY FX d t = warm_chances FY FX d t.
Proof.
  unfold pair_chances, warm_chances. rewrite (proj2 (proj2 pair_integrals)). do 2 f_equal. f_equal. ring.
Qed.
End Pair.

Lemma integral_constant F c k t : 0 <= t -> (forall y, k y = c) -> is_integral F k 0 t (c * (F t - F 0)).
Proof.
  intros T K. apply (is_lim_seq_ext_loc (fun _ => c * (F t - F 0))), is_lim_seq_const.
  apply (along_steps (fun y s => c * (F y - F 0) = s) _ _ _ _ 1); intros; rewrite ?K; lra.
Qed.

Lemma integral_same F k l a b : (forall y, k y = l y) -> integral F k a b = integral F l a b.
Proof. now intros <-%functional_extensionality. Qed.

Lemma integral_to_0 F k : integral F k 0 0 = 0.
Proof.
  apply integral_is, (is_lim_seq_ext_loc (fun _ => 0)), is_lim_seq_const.
  apply (along_steps (fun _ s => 0 = s) _ _ _ _ 1); try lra. intros u v s ? ? _ <-. replace v with u by lra. ring.
Qed.

Section Kinds.
Context {S : Space} (lives : list (life S)) (Independent : independent lives).
Context (I J K : group) (Apart : apart I J) (Both : forall i, I i \/ J i -> K i).
Context (Y X : life S) (FY FX : R -> R) (LawY : lasts lives I Y FY) (LawX : lasts lives J X FX).
Context (Continuous : continuous_cdf FX) (t : R) (T : 0 <= t).
Let Situations := pair_situations lives Independent I J K Apart Both Y X FY FX LawY LawX Continuous t T.
Let Integrals := pair_integrals lives Independent I J K Apart Both Y X FY FX LawY LawX Continuous t T.

Theorem warm_situations d : 0 <= d <= 1 ->
  List.Forall2 (chance lives K) (situations Y (in_standby d Y X) t) (warm_chances FY FX d t).
Proof. intros. erewrite <- (as_warm_chances lives Independent I J K); eauto. Qed.

Theorem cold_situations : List.Forall2 (chance lives K) (situations Y (in_standby 0 Y X) t) (cold_chances FY FX t).
Proof.
  replace (cold_chances _ _ _) with (warm_chances FY FX 0 t); [apply warm_situations; lra |].
  destruct (Integrals 0) as (Serving & _ & Total); [lra |]. unfold warm_chances, cold_chances. rewrite Total, Rmult_0_l.
  replace (died_waiting FY FX 0 t) with (FX 0 * (FY t - FY 0))
    by (symmetry; apply integral_is, integral_constant; intros; now rewrite ?Rmult_0_l).
  replace (integral FY _ 0 t) with (FY t - FY 0 - still_serving FY FX 0 t); [repeat (f_equal; try ring) |].
  destruct (Serving 0 t) as [_ Value]; try lra. rewrite integral_to_0, (Rminus_0_r (integral _ _ _ _)) in Value.
  symmetry. apply integral_is, (is_integral_minus _ _ _ _ _ _ _ _ (is_integral_one FY 0 t T) Value).
  intros y. replace ((1 - 0) * y) with y by ring. ring.
Qed.

Theorem order_situations : List.Forall2 (chance lives K) (situations Y X t) (order_chances FY FX t).
Proof.
  rewrite <- (hot_standby Y X). replace (order_chances _ _ _) with (warm_chances FY FX 1 t); [apply warm_situations; lra |].
  destruct (Integrals 1) as (_ & _ & Total); [lra |]. unfold warm_chances, order_chances. rewrite Total, Rmult_1_l.
  replace (died_waiting FY FX 1 t) with (integral FY FX 0 t) by (apply integral_same; intros; now rewrite Rmult_1_l).
  replace (still_serving FY FX 1 t) with ((1 - FX t) * (FY t - FY 0)); [repeat (f_equal; try ring) |].
  symmetry. apply integral_is, integral_constant; [easy |]. intros. do 2 f_equal. ring.
Qed.
End Kinds.
