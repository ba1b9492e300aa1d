(* ==== Integrals against a distribution ==== *)

(* [integral F k a b] is the Riemann-Stieltjes integral of k dF from a to b: the limit of these sums over n equal
   steps. It needs no density. Where F has a density f it is the integral of f * k, by [integral_of_density]. *)
Fixpoint riemann_sum (F k : R -> R) (a step : R) (n : nat) : R :=
  match n with
  | O => 0
  | S m => riemann_sum F k a step m + k (a + INR m * step) * (F (a + INR n * step) - F (a + INR m * step))
  end.
Definition riemann_sums F k a b (n : nat) := riemann_sum F k a ((b - a) / INR (S n)) (S n).
Definition is_integral F k a b (v : R) := is_lim_seq (riemann_sums F k a b) v.
Definition integral F k a b : R := Lim_seq (riemann_sums F k a b).

Lemma integral_is F k a b v : is_integral F k a b v -> integral F k a b = v.
Proof. intros H. unfold integral. now rewrite (is_lim_seq_unique _ _ H). Qed.

(* Induction along a fine partition: [Q y s] speaks of the sum s over the steps up to y. *)
Lemma along_steps (Q : R -> R -> Prop) F k a b width : a <= b -> 0 < width -> Q a 0 ->
  (forall u v s, a <= u <= v -> v <= b -> v - u < width -> Q u s -> Q v (s + k u * (F v - F u))) ->
  eventually (fun n => Q b (riemann_sums F k a b n)).
Proof.
  intros AB W Start Step. destruct (proj2 (is_lim_seq_spec _ _) is_lim_seq_INR ((b - a) / width)) as [N Large].
  exists N. intros n Late%Large%Rlt_div_l; [| easy].
  unfold riemann_sums. pose proof (pos_INR n). pose proof (S_INR n). set (step := _ / _).
  assert (Whole : b = a + INR (S n) * step) by (unfold step; field; lra). assert (0 <= step < width) by (split; nra).
  enough (All : forall m, (m <= S n)%nat -> Q (a + INR m * step) (riemann_sum F k a step m)) by (rewrite Whole; auto).
  induction m as [| m IH]; intros M; [now replace (a + INR 0 * step) with a by (cbn; ring) |].
  pose proof (le_INR _ _ M). pose proof (pos_INR m). pose proof (S_INR m). apply Step; try nra. apply IH. lia.
Qed.

Lemma is_integral_near F k a b v c : 0 <= c ->
  (forall eps, 0 < eps -> eventually (fun n => - (c * eps) <= v - riemann_sums F k a b n <= c * eps)) ->
  is_integral F k a b v.
Proof.
  intros C Near. apply is_lim_seq_spec. intros [eps E]. cbn. set (small := eps / (c + 1)).
  assert (eps = (c + 1) * small) by (unfold small; field; lra). assert (0 < small) by nra.
  eapply filter_imp; [| now apply (Near small)]. intros n ?. apply Rabs_def1; cbn in *; lra.
Qed.

Lemma is_integral_one F a b : a <= b -> is_integral F (fun _ => 1) a b (F b - F a).
Proof.
  intros. apply (is_lim_seq_ext_loc (fun _ => F b - F a)), is_lim_seq_const.
  apply (along_steps (fun y s => F y - F a = s) _ _ _ _ 1); intros; lra.
Qed.

Lemma is_integral_minus F k l m a b v w : is_integral F k a b v -> is_integral F l a b w ->
  (forall y, m y = k y - l y) -> is_integral F m a b (v - w).
Proof.
  intros K L M. eapply is_lim_seq_ext; [| exact (is_lim_seq_minus' _ _ _ _ K L)]. intros n. unfold riemann_sums.
  generalize ((b - a) / INR (S n)). intros step. induction (S n) as [| j IH]; cbn [riemann_sum]; [| rewrite <- IH, M]; ring.
Qed.

Lemma is_integral_between F k a b v low high : is_integral F k a b v -> a <= b ->
  (forall u v, a <= u <= v -> v <= b -> F u <= F v) -> (forall y, a <= y <= b -> low <= k y <= high) ->
  low * (F b - F a) <= v <= high * (F b - F a).
Proof.
  intros V AB Rises K.
  assert (Sums : eventually (fun n => low * (F b - F a) <= riemann_sums F k a b n <= high * (F b - F a))).
  { apply (along_steps (fun y s => low * (F y - F a) <= s <= high * (F y - F a)) _ _ _ _ 1); try lra.
    intros x y s ? ? _ ?. assert (F x <= F y) by auto. assert (low <= k x <= high) by (apply K; lra). nra. }
  split; [refine (is_lim_seq_le_loc _ _ _ _ _ (is_lim_seq_const _) V)
         | refine (is_lim_seq_le_loc _ _ _ _ _ V (is_lim_seq_const _))]; revert Sums; apply filter_imp; tauto.
Qed.

Lemma uniformly_continuous k a b eps : (forall y, a <= y <= b -> continuity_pt k y) -> 0 < eps ->
  exists width, 0 < width /\ forall x y, a <= x <= b -> a <= y <= b -> - width < x - y < width -> - eps < k x - k y < eps.
Proof.
  intros K E. destruct (Heine k _ (compact_P3 a b) K (mkposreal _ E)) as [[width W] Near]. exists width. split; [easy |].
  intros x y ? ? ?. apply Rabs_lt_between, Near; try easy. now apply Rabs_lt_between.
Qed.

(* Where F has the density f, and k agrees with a continuous l. *)
Theorem integral_of_density (F k f l : R -> R) a b : a <= b ->
  (forall u v, a <= u <= v -> v <= b -> is_RInt f u v (F v - F u)) ->
  (forall y, a <= y <= b -> k y = l y /\ continuous f y /\ continuous l y) ->
  is_integral F k a b (RInt (fun y => f y * l y) a b).
Proof.
  intros AB Density Smooth. set (g y := f y * l y).
  assert (Exists : forall u v, a <= u <= v -> v <= b -> ex_RInt g u v).
  { intros u v ? ?. apply (ex_RInt_continuous g). rewrite Rmin_left, Rmax_right by easy.
    intros y ?. apply (continuous_mult f l); apply Smooth; lra. }
  destruct (ex_RInt_ub f a b) as [top Top]; [eexists; apply Density; lra |]. rewrite Rmin_left, Rmax_right in Top by easy.
  assert (0 <= top) by (eapply Rle_trans; [apply (Rabs_pos (f a)) | apply (Top a); lra]).
  apply (is_integral_near _ _ _ _ _ (top * (b - a))); [nra |]. intros eps E.
  destruct (uniformly_continuous l a b eps) as (width & W & Near);
    [intros; now apply continuity_pt_filterlim, Smooth | easy |].
  apply (along_steps (fun y s => - (top * (y - a) * eps) <= RInt g a y - s <= top * (y - a) * eps) _ _ _ _ width);
    try easy; [rewrite RInt_point; cbn; unfold zero; cbn; lra |].
  intros u v s ? ? ? IH. rewrite <- (RInt_Chasles g a u v), (proj1 (Smooth u ltac:(lra))) by (apply Exists; lra).
  assert (Error : Rabs (RInt g u v - l u * (F v - F u)) <= (v - u) * (top * eps)).
  { apply (norm_RInt_le_const (fun y => g y - l u * f y) u v); [easy | |].
    - intros y ?. replace (g y - l u * f y) with (f y * (l y - l u)) by (unfold g; ring).
      change norm with Rabs. rewrite Rabs_mult. apply Rmult_le_compat; try apply Rabs_pos; [apply Top; lra |].
      apply Rlt_le, Rabs_lt_between, Near; lra.
    - apply (is_RInt_minus g); [now apply (RInt_correct g), Exists | now apply (is_RInt_scal f), Density]. }
  apply Rabs_le_between in Error. change plus with Rplus. lra.
Qed.
