(* ==== The paper's hypotheses on densities can be met, by a warm spare ==== *)

Lemma exponential_density x : is_derive (Exponential 1) x (exp (- x)).
Proof. unfold Exponential. auto_derive; [easy |]. rewrite !Rmult_1_l. ring. Qed.

(* Switched in at y with the age a, the spare fails no sooner, and from then on with the density of its own life. *)
Lemma after_the_switch a y u v :
  is_RInt (fun x => if Rle_dec x y then 0 else exp (- (a + (x - y)))) u v
    (Exponential 1 (a + Rmax 0 (v - y)) - Exponential 1 (a + Rmax 0 (u - y))).
Proof.
  set (f x := if Rle_dec x y then 0 else exp (- (a + (x - y)))). set (G x := Exponential 1 (a + Rmax 0 (x - y))).
  assert (From : forall x, is_RInt f y x (G x - G y)).
  { intros x. unfold G. rewrite (Rmax_left 0 (y - y)) by lra. destruct (Rle_dec x y).
    - rewrite Rmax_left by lra. replace (_ - _) with ((x - y) * 0) by ring.
      eapply is_RInt_ext; [| apply (is_RInt_const (V := R_NormedModule))]. rewrite Rmax_left by easy. intros z ?. unfold f. now compare_reals.
    - rewrite Rmax_right by lra. replace (a + 0) with (a + (y - y)) by ring. apply (is_RInt_ext (fun z => exp (- (a + (z - y))))).
      + rewrite Rmin_left by lra. intros z ?. unfold f. now compare_reals.
      + apply (is_RInt_derive (fun z => Exponential 1 (a + (z - y)))); intros z _.
        * unfold Exponential. auto_derive; [easy |]. rewrite !Rmult_1_l. unfold Rminus. ring.
        * apply (ex_derive_continuous (fun z => exp (- (a + (z - y))))). now auto_derive. }
  fold (G v) (G u). replace (G v - G u) with (- (G u - G y) + (G v - G y)) by ring.
  apply (is_RInt_Chasles f u y v); [apply (is_RInt_swap f) |]; apply From.
Qed.

(* The main Y and the spare X are exponential, and X ages half as fast while it waits. Xa is its death in service, and Xd
   is when it would die if it waited for ever. So it may die waiting, but less often than a hot spare would. *)
Theorem densities_exist t : 0 <= t -> exists (S : Space) (Y X : life S) fY f,
  let Xa := active (1 / 2) Y X in let Xd := in_standby (1 / 2) never X in
  has_cdf X (Exponential 1) /\ has_cdf Xd (Exponential (1 / 2)) /\
  has_density Y fY t /\ has_conditional_density Xa Y f t /\
  independent [Y; Xd] /\ continuous_cdf (CDF Xd) /\ one_state Y t Xa Xd.
Proof.
  intros T. destruct (lives_exist [Exponential 1; Exponential 1]) as (S & lives & Independent & Laws).
  { repeat apply Forall_cons; try apply Forall_nil; apply Exponential_is_cdf; lra. }
  inversion Laws as [| Y ? ? ? CdfY Rest]. inversion Rest as [| X ? ? ? CdfX None]. inversion None. subst.
  clear Laws Rest None. set (d := 1 / 2). assert (D : 0 < d < 1) by (unfold d; lra). assert (D' : 0 <= d <= 1) by lra. clearbody d.
  set (switch y := Rmax 0 y). set (age y x := d * switch y + Rmax 0 (x - switch y)).
  exists S, Y, X, (fun y => exp (- y)), (fun y x => if Rle_dec x (switch y) then 0 else exp (- (d * switch y + (x - switch y)))).
  intros Xa Xd. assert (Slow : forall s, works Xd s = works X (d * s)).
  { intros s. destruct (Rle_dec 0 s); [| now rewrite !works_before_0 by nra]. extensionality w. now apply standby_later. }
  assert (CdfD : has_cdf Xd (Exponential d)).
  { intros s ?. unfold CDF. rewrite Slow. etransitivity; [apply CdfX; nra |]. unfold Exponential. now rewrite Rmult_1_l. }
  destruct (joined_groups (only 0) (only 1) 3 eq_refl) as [Apart Both].
  pose proof (part_lasts Independent 0 : lasts _ _ Y (CDF Y)) as LawY.
  pose proof (lasts_with (part_lasts Independent 1 : lasts _ _ X (CDF X)) CdfX) as LawX.
  pose proof (Exponential_continuous 1) as Continuous.
  split; [easy | split; [easy | split; [| split; [| split; [| split]]]]].
  - split; intros y ?; [apply (ex_derive_continuous (fun y => exp (- y))); now auto_derive |]. rewrite CdfY by easy.
    replace (Exponential 1 y) with (Exponential 1 y - Exponential 1 0) by (unfold Exponential; rewrite Rmult_0_r, Ropp_0, exp_0; ring).
    apply (is_RInt_derive (Exponential 1) (fun y => exp (- y))); intros z _; [apply exponential_density |].
    apply (ex_derive_continuous (fun y => exp (- y))). now auto_derive.
  - split; [eexists; apply after_the_switch |].
    replace (fun y x => RInt _ 0 x) with (fun y x => Exponential 1 (age y x) - Exponential 1 (age y 0))
      by (extensionality y; extensionality x; symmetry; apply is_RInt_unique, after_the_switch).
    assert (Fails : forall x, ! works Xa x = precedes Y (in_standby d Y X) & ! works (in_standby d Y X) x) by (intros; apply after_fails).
    split.
    + intros x [X0 _]. pose proof (warm_situations _ Independent _ _ _ Apart Both _ _ _ _ LawY LawX Continuous x X0 d D') as All.
      do 3 (inversion_clear All as [| ? ? ? ? _ Next]; rename Next into All). inversion_clear All as [| ? ? ? ? [Served%(determined_measurable _ Independent) _] _].
      replace (works Xa x) with (! ! works Xa x) by truth_table. apply measurable_additive. rewrite Fails.
      destruct (order_and_working Y (in_standby d Y X) x) as (_ & ? & _). set (Z := in_standby d Y X) in *.
      now same (precedes Y Z & ! works Z x) as (! works Y x & ! works Z x & precedes Y Z).
    + assert (Age : forall z y x, continuity_2d_pt z y x -> continuity_2d_pt (fun y x => Exponential 1 (age y (z y x))) y x).
      { intros z y x Z. apply (continuity_1d_2d_pt_comp (Exponential 1)); [unfold Exponential; reg |]. unfold age, switch.
        auto 6 using continuity_2d_pt_plus, continuity_2d_pt_mult, continuity_2d_pt_minus, continuity_2d_clipped,
          continuity_2d_pt_const, continuity_2d_pt_id1. }
      intros y x _ _. apply continuity_2d_pt_minus; [apply (Age (fun _ x => x)), continuity_2d_pt_id2 | apply (Age (fun _ _ => 0)), continuity_2d_pt_const].
    + assert (Lasting : forall x, 0 <= x <= t -> conditional (decided [Y; X] (members 3)) Y (CDF Y) t
        (fun w => precedes Y (in_standby d Y X) w && works (in_standby d Y X) x w) (fun y => 1 - Exponential 1 (age y x))).
      { intros x ?. apply (outlasting_exactly _ Independent _ _ _ Apart Both _ _ _ _ LawY LawX Continuous t); try assumption; unfold age, switch.
        - assert (Switch : continuity (Rmax 0)) by (apply (continuity_clipped id); reg).
          apply continuity_plus; [now apply (continuity_scal (Rmax 0)) |]. apply continuity_clipped, continuity_minus; [reg | easy].
        - intros y ?. rewrite (Rmax_right 0 y) by easy. unfold Rmax. destruct Rle_dec; split; nra.
        - intros w y Y0 E _. rewrite (Rmax_right 0 y) by easy. unfold precedes. rewrite E. cbn [no_later]. rewrite negb_involutive.
          transitivity (works (in_standby d Y X) (Rmax y x) w); [now rewrite works_max |].
          rewrite (spare_works _ _ _ D' _ _ _ _ E) by (apply Rmax_case; lra). f_equal. unfold spare_age, Rmax. compare_reals; nra. }
      intros x u v ? UV VT. rewrite Fails. set (Z := in_standby d Y X) in *.
      destruct (order_and_working Y Z 0) as (_ & _ & ?).
      same (precedes Y Z & ! works Z x) as ((precedes Y Z & works Z 0) & ! (precedes Y Z & works Z x)).
      refine (proj2 (conditional_difference _ (decided_additive _ Independent _) _ _ _ _ _ _ _ _ (Lasting 0 _) (Lasting x _) _ _ u v UV VT));
        [lra | easy | | intros; ring]. change (subset (precedes Y Z & works Z x & fails_during Y 0 t) (precedes Y Z & works Z 0)). truth_table.
  - destruct Independent as [Random Product]. inversion_clear Random as [| ? ? RandomY Others]. apply Forall_inv in Others. split.
    + repeat constructor; [easy |]. intros s. rewrite Slow. apply Others.
    + intros ages. cbn [length seq map nth]. rewrite Slow. exact (Product (fun i => match i with O => ages O | _ => d * ages i end)).
  - apply (continuity_same _ _ (Exponential_continuous d)). intros. symmetry. apply CdfD, Rmax_l.
  - assert (Switched : subset (precedes Y (in_standby d Y X)) (precedes Y Xd)).
    { intros w. unfold precedes. destruct (Y w) as [y Y0 |] eqn:E; [| easy]. cbn [no_later]. rewrite !negb_involutive.
      change (works (in_standby d Y X) y w = true -> works Xd y w = true).
      rewrite Slow, (spare_works _ _ _ D' _ _ _ _ E Y0). unfold spare_age. now destruct Rle_dec; [| lra]. }
    intros w. generalize (Switched w). unfold Xa, active, complement, precedes, works, operate, on_times, AFTER.
    destruct (in_standby d Y X w), (Y w), (Xd w); compare_reals; intuition discriminate.
Qed.
