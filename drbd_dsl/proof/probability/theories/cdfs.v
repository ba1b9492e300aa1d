(* ==== Each law that a certificate may name is a CDF, so that its hypotheses can be met ==== *)

Lemma rises_by_slope (f df : R -> R) a b : a <= b ->
  (forall x, a <= x <= b -> is_derive f x (df x) /\ 0 <= df x) -> f a <= f b.
Proof.
  intros AB Slope. destruct (MVT_gen f a b df) as (c & C & E); rewrite ?Rmin_left, ?Rmax_right in * by easy.
  - intros. apply Slope. lra.
  - intros x X. apply continuity_pt_filterlim, (ex_derive_continuous f). eexists. now apply Slope.
  - destruct (Slope c C). nra.
Qed.

Theorem Fixed_is_cdf time : is_cdf (Fixed time).
Proof.
  unfold Fixed. split; [intros; compare_reals; lra |]. intros t u _.
  destruct (Rle_dec time t); [exists (t + 1) | exists ((t + time) / 2)]; compare_reals; lra.
Qed.

Theorem Aged_is_cdf law age : is_cdf law -> 0 <= age -> 0 < 1 - law age -> is_cdf (Aged law age).
Proof.
  intros [Rises Right] ? Alive. unfold Aged, Rdiv.
  pose proof (Rinv_0_lt_compat _ Alive). pose proof (Rinv_r (1 - law age) ltac:(lra)) as One. split.
  - intros s t ?. pose proof (Rises age (age + s) ltac:(lra)). pose proof (Rises (age + s) (age + t) ltac:(lra)). nra.
  - intros t u ? ?. destruct (Right (age + t) (1 - (1 - u) * (1 - law age))) as (s & ? & ?); [lra | |].
    + enough (1 - u < (1 - law (age + t)) / (1 - law age)) as ?%Rlt_div_r; unfold Rdiv; lra.
    + exists (s - age). replace (age + (s - age)) with s by ring.
      enough (1 - u < (1 - law s) / (1 - law age)) by (unfold Rdiv in *; lra). apply Rlt_div_r; lra.
Qed.

Theorem Adjusted_is_cdf law offset dead immortal :
  is_cdf law -> 0 <= dead /\ 0 <= immortal /\ dead + immortal <= 1 -> is_cdf (Adjusted law offset dead immortal).
Proof.
  intros [Rises Right] ?. unfold Adjusted. split.
  - intros s t ?. pose proof (Rises (Rmax 0 (s - offset)) (Rmax 0 (t - offset)) ltac:(unfold Rmax; compare_reals; lra)). nra.
  - intros t u _. pose proof (Rmax_l 0 (t - offset)) as Age. set (age := Rmax 0 (t - offset)) in *. intros Gap.
    destruct (Right age (law age + (u - (dead + (1 - dead - immortal) * law age)))) as (s & ? & ?); [easy | lra |].
    pose proof (Rises age s ltac:(lra)). pose proof (Rmax_r 0 (t - offset) : _ <= age).
    exists (s + offset). replace (s + offset - offset) with s by ring. rewrite Rmax_right by lra. nra.
Qed.

Theorem ScaledHazard_is_cdf law factor : is_cdf law -> continuous_cdf law -> (forall t, 0 < 1 - law t) -> 0 <= factor ->
  is_cdf (ScaledHazard law factor).
Proof.
  intros [Rises _] ? Alive ?. apply continuous_is_cdf; [now apply ScaledHazard_continuous |]. intros s t ST%Rises.
  assert (ln (1 - law t) <= ln (1 - law s) <= ln 1) by (split; apply ln_le; try apply Alive; lra). rewrite ln_1 in *.
  generalize (by_hazard (- (factor * ln (1 - law s))) (- (factor * ln (1 - law t))) ltac:(nra)).
  now rewrite !Ropp_involutive.
Qed.

Module Erlangs.
(* The n terms of the series of exp z from its power j on. *)
Fixpoint terms j n z := match n with O => 0 | S n => z ^ j / INR (fact j) + terms (S j) n z end.

Lemma terms_series n z : forall j, terms j n z = z ^ j / INR (fact j) * exp_series n (Z.of_nat j + 1) z.
Proof.
  induction n as [| n IH]; intros j; cbn [terms exp_series]; [ring |].
  replace (Z.of_nat j + 1)%Z with (Z.of_nat (S j)) by lia. rewrite IH, <- INR_IZR_INZ, fact_simpl, mult_INR. cbn [pow].
  field. split; [now apply not_0_INR | apply INR_fact_neq_0].
Qed.

Lemma terms_slope n z : forall j, is_derive (terms (S j) n) z (terms j n z).
Proof.
  induction n as [| n IH]; intros j; [apply (is_derive_const 0) |].
  apply (is_derive_plus (fun z => z ^ S j / INR (fact (S j))) (terms (S (S j)) n)); [| apply IH].
  rewrite fact_simpl, mult_INR. assert (INR (S j) <> 0) by now apply not_0_INR.
  auto_derive; [easy |]. change (match j with O => 1 | S _ => INR j + 1 end) with (INR (S j)).
  field. split; [apply INR_fact_neq_0 | easy].
Qed.

Lemma terms_grow n z : 0 <= z -> forall j, 0 <= terms j n z <= terms j (S n) z.
Proof.
  intros Z. assert (Term : forall j, 0 <= z ^ j / INR (fact j))
    by (intros; apply Rdiv_le_0_compat; [now apply pow_le | apply INR_fact_lt_0]).
  induction n as [| n IH]; intros j; specialize (Term j); [| specialize (IH (S j))]; cbn [terms] in *; lra.
Qed.

Lemma survival_falls n a b : 0 <= a <= b ->
  0 <= exp (- b) * exp_series (S n) 1 b <= exp (- a) * exp_series (S n) 1 a.
Proof.
  intros AB. assert (Series : forall z, exp_series (S n) 1 z = terms 0 (S n) z) by (intros; rewrite terms_series; cbn; field).
  rewrite !Series. split; [apply Rmult_le_pos; [left; apply exp_pos | apply terms_grow; lra] |].
  enough (- exp (- a) * (1 + terms 1 n a) <= - exp (- b) * (1 + terms 1 n b)) by (cbn; lra).
  apply (rises_by_slope (fun z => - exp (- z) * (1 + terms 1 n z)) (fun z => exp (- z) * (terms 0 (S n) z - terms 0 n z)));
    [easy |]. intros z ?. split.
  - auto_derive; [eexists; apply terms_slope |].
    rewrite (is_derive_unique (fun x : R => terms 1 n x) _ _ (terms_slope n z 0)). cbn. field.
  - pose proof (terms_grow n z ltac:(lra) 0%nat). pose proof (exp_pos (- z)). nra.
Qed.
End Erlangs.

Theorem Erlang_is_cdf n scale : 0 < scale -> is_cdf (Erlang (S n) scale).
Proof.
  intros ?%Rinv_0_lt_compat. apply continuous_is_cdf; [apply Erlang_continuous |]. intros s t ?. unfold Erlang.
  assert (Ages : 0 <= s / scale <= t / scale) by (unfold Rdiv; nra).
  generalize (Erlangs.survival_falls n 0 (s / scale) ltac:(lra)) (Erlangs.survival_falls n _ _ Ages).
  rewrite Ropp_0, exp_0. replace (exp_series (S n) 1 0) with 1 by (cbn; field). lra.
Qed.

(* The area under the bell curve, by differentiating under the integral sign. *)
Module Gauss.
Definition bell z := exp (- (z * z) / 2).
Definition area x : R := RInt bell 0 x.
Definition kernel x u := bell x * bell (x * u) / (1 + u * u).
Definition rest x : R := RInt (kernel x) 0 1.

Lemma bell_continuous z : continuous bell z.
Proof. apply (ex_derive_continuous bell). unfold bell. now auto_derive. Qed.

Lemma area_is x : is_RInt bell 0 x (area x).
Proof. apply (RInt_correct bell), (ex_RInt_continuous bell). intros. apply bell_continuous. Qed.

Lemma area_slope x : is_derive area x (bell x).
Proof. apply (is_derive_RInt bell area 0); [apply filter_forall, area_is | apply bell_continuous]. Qed.

Lemma area_rises a b : a <= b -> area a <= area b.
Proof. intros. apply (rises_by_slope area bell); [easy |]. split; [apply area_slope | left; apply exp_pos]. Qed.

Lemma kernel_integrable x : ex_RInt (kernel x) 0 1.
Proof.
  apply (ex_RInt_continuous (kernel x)). intros. apply (ex_derive_continuous (kernel x)). unfold kernel, bell. auto_derive. nra.
Qed.

Lemma rest_slope x : is_derive rest x (- bell x * area x).
Proof.
  assert (Slope : forall x u, is_derive (fun z => kernel z u) x (- bell x * (x * bell (x * u))))
    by (intros; unfold kernel, bell; auto_derive; [easy | unfold Rdiv; field; nra]).
  replace (- bell x * area x) with (RInt (fun u => Derive (fun z => kernel z u) x) 0 1).
  - apply (is_derive_RInt_param kernel); [apply filter_forall; eexists; apply Slope | | apply filter_forall, kernel_integrable].
    intros u _. eapply continuity_2d_pt_ext; [intros; symmetry; apply is_derive_unique, Slope |].
    assert (Bell : forall z, continuity_pt bell z) by (intros; apply continuity_pt_filterlim, bell_continuous).
    repeat first [apply continuity_2d_pt_id1 | apply continuity_2d_pt_id2 | apply continuity_2d_pt_mult
      | apply continuity_2d_pt_opp | apply (continuity_1d_2d_pt_comp bell); [apply Bell |]].
  - apply is_RInt_unique, (is_RInt_ext (fun u => scal (- bell x) (scal x (bell (x * u + 0))))).
    + intros u _. rewrite Rplus_0_r. symmetry. apply is_derive_unique, Slope.
    + apply (is_RInt_scal (V := R_NormedModule)), (is_RInt_comp_lin bell).
      rewrite Rmult_0_r, Rmult_1_r, !Rplus_0_r. apply area_is.
Qed.

Lemma area_squared x : area x * area x + 2 * rest x = PI / 2.
Proof.
  set (f x := area x * area x + 2 * rest x). transitivity (f 0).
  - assert (Flat : forall y, is_derive f y 0).
    { unfold f. generalize area_slope rest_slope. generalize area rest. clear. intros a r A K y.
      assert (ex_derive a y /\ ex_derive r y) by (split; eexists; [apply A | apply K]). auto_derive; [tauto |].
      rewrite (is_derive_unique (fun x : R => a x) _ _ (A y)), (is_derive_unique (fun x : R => r x) _ _ (K y)). ring. }
    destruct (MVT_gen f 0 x (fun _ => 0)) as (_ & _ & E); [intros; apply Flat | | fold (f x); lra].
    intros. apply continuity_pt_filterlim, (ex_derive_continuous f). eexists. apply Flat.
  - assert (One : bell 0 = 1) by (unfold bell; rewrite <- exp_0; f_equal; lra).
    unfold f, area. rewrite RInt_point. replace (rest 0) with (atan 1 - atan 0); [rewrite atan_1, atan_0; cbn; unfold zero; cbn; lra |].
    symmetry. apply is_RInt_unique, (is_RInt_derive atan); intros u _.
    + unfold kernel. rewrite Rmult_0_l, One. auto_derive; [easy | field; nra].
    + apply (ex_derive_continuous (kernel 0)). unfold kernel, bell. auto_derive. nra.
Qed.

Lemma rest_small x : 0 <= rest x <= bell x.
Proof.
  assert (Kernel : forall u, 0 <= kernel x u <= bell x).
  { intros u. assert (0 < bell x) by apply exp_pos. assert (0 < bell (x * u) <= 1).
    { split; [apply exp_pos |]. generalize (by_hazard (x * u * (x * u) / 2) (x * u * (x * u) / 2) ltac:(nra)).
      unfold bell. rewrite Ropp_div. lra. }
    split; [apply Rdiv_le_0_compat | apply Rle_div_l]; nra. }
  split; [apply RInt_ge_0; [lra | apply kernel_integrable | intros; apply Kernel] |].
  replace (bell x) with (RInt (fun _ => bell x) 0 1) by (rewrite RInt_const; change ((1 - 0) * bell x = bell x); ring).
  apply RInt_le; [lra | apply kernel_integrable | apply ex_RInt_const | intros; apply Kernel].
Qed.

Definition normal x := 1 / 2 + area x / sqrt (2 * PI).

Lemma normal_rises a b : a <= b -> normal a <= normal b.
Proof.
  intros ?%area_rises. apply Rplus_le_compat_l, Rmult_le_compat_r; [| easy].
  left. apply Rinv_0_lt_compat, sqrt_lt_R0. pose proof PI_RGT_0. lra.
Qed.

Lemma normal_range x : 0 <= normal x <= 1 /\ (x <= 0 -> normal x <= bell x).
Proof.
  pose proof PI2_1. pose proof (rest_small x). pose proof (area_squared x) as Square.
  assert (Root : 0 < sqrt (2 * PI)) by (apply sqrt_lt_R0; lra). pose proof (sqrt_sqrt (2 * PI) ltac:(lra)) as Twice.
  assert (Both : normal x * (1 - normal x) * PI = rest x).
  { replace (rest x) with (PI / 4 - area x * area x / 2) by lra. unfold normal.
    set (s := sqrt _) in *. replace PI with (s * s / 2) by lra. field. lra. }
  assert (0 <= normal x * (1 - normal x)) by nra. split; [nra |]. intros Low%normal_rises.
  replace (normal 0) with (1 / 2) in Low by (unfold normal, area; rewrite RInt_point; cbn; unfold zero, Rdiv; cbn; ring).
  assert (0 <= normal x) by nra. assert (1 <= (1 - normal x) * PI) by nra. nra.
Qed.
End Gauss.

Theorem LogNormal_is_cdf mu sigma : 0 < sigma -> is_cdf (LogNormal mu sigma).
Proof.
  intros Sigma. set (f t := Gauss.normal ((ln t - mu) / sigma)).
  change (is_cdf (fun t => if Rle_dec t 0 then 0 else f t)).
  assert (Range : forall t, 0 <= f t <= 1) by (intros; apply Gauss.normal_range). split.
  - intros s t ?. generalize (Range s) (Range t). destruct (Rle_dec s 0), (Rle_dec t 0); try lra.
    enough (f s <= f t) by lra. apply Gauss.normal_rises, Rmult_le_compat_r; [now apply Rlt_le, Rinv_0_lt_compat |].
    apply Rplus_le_compat_r, ln_le; lra.
  - intros t u T. destruct (Rle_dec t 0); intros U.
    + set (x := - (2 + Rabs (ln u))). pose proof (Rabs_pos (ln u)). pose proof (Rabs_maj2 (ln u)).
      exists (exp (mu + sigma * x)). pose proof (exp_pos (mu + sigma * x)). destruct Rle_dec; split; try lra.
      unfold f. replace ((ln _ - mu) / sigma) with x by (rewrite ln_exp; field; lra).
      apply Rle_lt_trans with (Gauss.bell x); [apply Gauss.normal_range; unfold x; lra |].
      rewrite <- (exp_ln u U). apply exp_increasing. unfold x. nra.
    + assert (Smooth : continuous f t).
      { apply (ex_derive_continuous f). unfold f, Gauss.normal. generalize Gauss.area_slope. generalize Gauss.area.
        intros area Slope. auto_derive. repeat split; [eexists; apply Slope | lra]. }
      destruct (Smooth _ (open_lt u _ U)) as [[width W] Near]. exists (t + width / 2). destruct Rle_dec; split; try lra.
      apply Near. change (Rabs (t + width / 2 - t) < width). apply Rabs_def1; lra.
Qed.

Ltac in_range bits := repeat apply conj; first [lra | interval with (i_prec bits) | nra].

(* [bits] is the precision that shows an aged part to have had a chance of reaching its age. *)
Ltac is_a_cdf bits :=
  lazymatch goal with
  | |- is_cdf (Exponential _) => apply Exponential_is_cdf
  | |- is_cdf (Weibull _ _) => apply Weibull_is_cdf
  | |- is_cdf (Erlang _ _) => apply Erlang_is_cdf
  | |- is_cdf (Uniform _ _) => apply Uniform_is_cdf
  | |- is_cdf (Bernoulli _) => apply Bernoulli_is_cdf
  | |- is_cdf (Fixed _) => apply Fixed_is_cdf
  | |- is_cdf (LogNormal _ _) => apply LogNormal_is_cdf
  | |- is_cdf (Adjusted _ _ _ _) => apply Adjusted_is_cdf; [is_a_cdf bits | ..]
  | |- is_cdf (Aged _ _) => apply Aged_is_cdf; [is_a_cdf bits | | spell_out; side_conditions || interval with (i_prec bits)]
  | |- is_cdf (ScaledHazard _ _) => apply ScaledHazard_is_cdf;
      [is_a_cdf bits | continuous_law | intros; unfold Exponential, Weibull; rewrite one_minus_twice; apply exp_pos |]
  end; in_range bits.

Ltac laws_are_cdfs bits := apply lives_exist; repeat apply Forall_cons; try apply Forall_nil; is_a_cdf bits.
