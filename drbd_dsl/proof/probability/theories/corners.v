(* ==== Over a box of arguments, a law at a time lies between its values at two corners ==== *)

Lemma exp_rises x y : x <= y -> exp x <= exp y.
Proof. intros [| ->]; [left; now apply exp_increasing | lra]. Qed.

Lemma later_scale t a b : 0 <= t -> 0 < b <= a -> 0 <= t / a <= t / b.
Proof. intros. split; [apply Rdiv_le_0_compat | apply Rmult_le_compat_l, Rinv_le_contravar]; lra. Qed.

Lemma Exponential_rises a b t : 0 <= t /\ a <= b -> Exponential a t <= Exponential b t.
Proof. intros. apply Rplus_le_compat_l, Ropp_le_contravar, exp_rises. nra. Qed.

Lemma Fixed_rises a b t : b <= a -> Fixed a t <= Fixed b t.
Proof. unfold Fixed. compare_reals; lra. Qed.

Lemma Uniform_rises a c b d t : b <= a /\ d <= c /\ a < c /\ b < d -> Uniform a c t <= Uniform b d t.
Proof.
  intros. unfold Uniform. assert (t - a = (t - a) / (c - a) * (c - a) /\ t - b = (t - b) / (d - b) * (d - b)) by (split; field; lra).
  set (x := (t - a) / _) in *. set (y := (t - b) / _) in *. assert (0 <= x -> y <= 1 -> x <= y \/ 1 <= y).
  { intros. destruct (Rle_dec x 1); [left | right]; apply (Rmult_le_reg_r (d - b)); nra. }
  unfold Rmin, Rmax. compare_reals; lra.
Qed.

Lemma Erlang_rises n a b t : 0 <= t /\ 0 < b <= a -> Erlang (S n) a t <= Erlang (S n) b t.
Proof. intros []. apply Rplus_le_compat_l, Ropp_le_contravar. now apply Erlangs.survival_falls, later_scale. Qed.

(* A steeper law fails more after its scale, and less before. *)
Lemma Weibull_rises k a l b t : 0 <= t /\ 0 < k /\ 0 < l /\ 0 < b <= a -> k <= l /\ b <= t \/ l <= k /\ t <= a ->
  Weibull k a t <= Weibull l b t.
Proof.
  intros (T & ? & ? & Scales) Side. apply Rplus_le_compat_l, Ropp_le_contravar, exp_rises, Ropp_le_contravar.
  pose proof (later_scale t a b T Scales). unfold power. pose proof (exp_pos (l * ln (t / b))). compare_reals; try lra.
  apply exp_rises. assert (ln (t / a) <= ln (t / b)) by (apply ln_le; lra). destruct Side as [[] | []].
  - assert (ln 1 <= ln (t / b)) by (apply ln_le, Rle_div_r; lra). rewrite ln_1 in *. nra.
  - assert (ln (t / a) <= ln 1) by (apply ln_le, Rle_div_l; lra). rewrite ln_1 in *. nra.
Qed.

Lemma LogNormal_rises a r b s t : b <= a /\ 0 < r /\ 0 < s -> t <= 0 \/ s <= r /\ b <= ln t \/ r <= s /\ ln t <= a ->
  LogNormal a r t <= LogNormal b s t.
Proof.
  intros (? & Wide & Other) Side. unfold LogNormal. destruct Rle_dec; [lra |]. apply Gauss.normal_rises.
  pose proof (Rinv_0_lt_compat _ Wide). pose proof (Rinv_0_lt_compat _ Other). unfold Rdiv.
  destruct Side as [| [[Less%Rinv_le_contravar ?] | [Less%Rinv_le_contravar ?]]]; try easy; nra.
Qed.

Lemma ScaledHazard_rises F a G b t : is_cdf F -> F t <= G t -> 0 < 1 - G t -> 0 <= t /\ 0 <= a <= b ->
  ScaledHazard F a t <= ScaledHazard G b t.
Proof.
  intros [Rises _] ? ? ?. specialize (Rises t t ltac:(lra)). apply Rplus_le_compat_l, Ropp_le_contravar, exp_rises.
  assert (ln (1 - G t) <= ln (1 - F t) <= ln 1) by (split; apply ln_le; lra). rewrite ln_1 in *. nra.
Qed.

Lemma no_hazard F t : Exponential 0 t = ScaledHazard F 0 t.
Proof. unfold Exponential, ScaledHazard. do 2 f_equal. ring. Qed.

Lemma Adjusted_rises F a i G b j t : is_cdf F -> F t <= G t -> 0 <= t /\ a <= b /\ j <= i /\ b + j <= 1 ->
  Adjusted F 0 a i t <= Adjusted G 0 b j t.
Proof. intros [Rises _] ? ?. specialize (Rises t t ltac:(lra)). unfold Adjusted. rewrite Rminus_0_r, Rmax_right; nra. Qed.

Ltac law_rises bits :=
  lazymatch goal with
  | |- ?x <= ?x => apply Rle_refl
  | |- Exponential 0 ?t <= ScaledHazard ?F _ _ => rewrite (no_hazard F t); law_rises bits
  | |- ScaledHazard ?F _ ?t <= Exponential 0 _ => rewrite (no_hazard F t); law_rises bits
  | |- Exponential _ _ <= _ => apply Exponential_rises
  | |- Bernoulli _ _ <= _ => unfold Bernoulli
  | |- Fixed _ _ <= _ => apply Fixed_rises
  | |- Uniform _ _ _ <= _ => apply Uniform_rises
  | |- Erlang _ _ _ <= _ => apply Erlang_rises
  | |- Weibull _ _ _ <= _ => apply Weibull_rises; [| first [left; in_range bits | right; in_range bits]]
  | |- LogNormal _ _ _ <= _ => apply LogNormal_rises;
      [| first [left; lra | right; left; in_range bits | right; right; in_range bits]]
  | |- ScaledHazard _ _ _ <= _ => apply ScaledHazard_rises;
      [is_a_cdf bits | law_rises bits | unfold Exponential, Weibull; rewrite one_minus_twice; apply exp_pos |]
  | |- Adjusted _ _ _ _ _ <= _ => apply Adjusted_rises; [is_a_cdf bits | law_rises bits |]
  end; in_range bits.

Lemma cdf_at_most_1 F t : is_cdf F -> 0 <= t -> F t <= 1.
Proof. intros [Rises _] ?. apply (Rises t t). lra. Qed.
Ltac in_box bits := split; [split; law_rises bits | apply cdf_at_most_1; [is_a_cdf bits | lra]].

(* Proves that a chance is within its bounds, from a number on either side of it that [bound] can evaluate. *)
Lemma between_ends low high a b x : (a <= x <= b) /\ x <= 1 ->
  Q2R low <= 0 \/ List.Forall2 within [(low, 2 # 1)] [1 - b] -> List.Forall2 within [(-1 # 1, high)] [1 - a] ->
  List.Forall2 within [(low, high)] [1 - x].
Proof.
  intros ? Low High. apply Forall2_cons, Forall2_nil. inversion High as [| ? ? ? ? []].
  destruct Low as [| Low]; [| inversion Low as [| ? ? ? ? []]]; split; cbn [fst snd] in *; lra.
Qed.
Ltac bound_between Between bound := apply (between_ends _ _ _ _ _ Between); clear; [first [left; lra | right; bound] | bound].
