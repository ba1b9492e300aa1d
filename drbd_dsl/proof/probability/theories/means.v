(* ==== The mean life of a diagram whose sources all have closed forms ==== *)

Definition has_mean {S} (X : life S) (mean : R) := is_RInt_gen (Rel X) (at_point 0) (Rbar_locally p_infty) mean.

Module Means.
Import Exponentials.

(* ---- A formula, multiplied out. ---- *)

Definition gathered (p q : exponentials) := fold_right (fun '(c, n, r) => collect c n r) q p.
Definition tidy (p : exponentials) := filter (fun '(c, _, _) => negb (Qeq_bool c 0)) p.
Definition plus p q := tidy (gathered p q).
Definition minus p q := plus (map (fun '(c, n, r) => ((- c)%Q, n, r)) q) p.
Definition multiplied (p q : exponentials) := tidy (fold_right (fun '(c, n, r) =>
  gathered (map (fun '(b, m, s) => (Qreduction.Qred (c * b), (n + m)%nat, Qreduction.Qred (r + s))) q)) [] p).
Definition one : exponentials := [(1%Q, O, 0%Q)].
Definition closed_form sources formulas :=
  nth 0 (run (formula_value [] one plus minus multiplied (map (fun p => [p]) sources)) formulas) [].

Lemma sum_gathered p q t : sum_at (gathered p q) t = sum_at p t + sum_at q t.
Proof. induction p as [| [[c n] r] p IH]; cbn [gathered fold_right]; [| fold (gathered p q); rewrite sum_collect]; cbn [sum_at]; lra. Qed.

Lemma sum_tidy p t : sum_at (tidy p) t = sum_at p t.
Proof.
  unfold tidy. induction p as [| [[c n] r] p IH]; [easy |]. cbn [filter]. destruct Qeq_bool eqn:Zero; cbn [negb sum_at]; [| lra].
  rewrite (Qreals.Qeq_eqR _ _ (Qeq_bool_eq _ _ Zero)). lra.
Qed.

Lemma sum_closed_form sources formulas t : sum_at (closed_form sources formulas) t =
  nth 0 (run (real_value (map (fun p => [1 - Chain p t]) sources)) formulas) 0.
Proof.
  assert (Plus : forall p q, sum_at (plus p q) t = sum_at p t + sum_at q t) by (intros; unfold plus; now rewrite sum_tidy, sum_gathered).
  assert (Minus : forall p q, sum_at (minus p q) t = sum_at p t - sum_at q t).
  { intros. unfold minus. rewrite Plus. induction q as [| [[c n] r] q IH]; cbn [map sum_at]; rewrite ?Qreals.Q2R_opp; lra. }
  assert (Times : forall p q, sum_at (multiplied p q) t = sum_at p t * sum_at q t).
  { intros. unfold multiplied. rewrite sum_tidy. induction p as [| [[c n] r] p IH]; cbn [fold_right sum_at]; [ring |].
    rewrite sum_gathered, IH, Rmult_plus_distr_r. f_equal. clear. induction q as [| [[b m] s] q IH]; cbn [map sum_at]; [ring |].
    rewrite IH, !reduced, Qreals.Q2R_mult, Qreals.Q2R_plus, pow_add, Rmult_plus_distr_r, Ropp_plus_distr, exp_plus. ring. }
  assert (One : sum_at one t = 1) by (cbn [one sum_at pow]; rewrite RMicromega.Q2R_0, Rmult_0_l, Ropp_0, exp_0; lra).
  assert (Chances : forall s n, sum_at (item [] (item [one] (map (fun p => [p]) sources) s) n) t =
    item 0 (item [1] (map (fun p => [1 - Chain p t]) sources) s) n).
  { intros. set (same p x := sum_at p t = x). apply (Enclosures.related_nth same); [easy |].
    apply (Enclosures.related_nth (List.Forall2 same)); [now repeat constructor |].
    induction sources; repeat constructor; [symmetry; apply one_minus_twice | easy]. }
  unfold closed_form. generalize 0%nat. induction formulas as [| f rest IH]; intros [| n]; try easy; [| apply IH].
  cbn [run nth]. unfold real_value at 1. induction f; cbn [formula_value]; [easy | easy | apply IH | apply Chances | ..];
    repeat lazymatch goal with
      | |- sum_at (plus ?p ?q) t = _ => apply (eq_trans (Plus p q)), f_equal2
      | |- sum_at (minus ?p ?q) t = _ => apply (eq_trans (Minus p q)), f_equal2
      | |- sum_at (multiplied ?p ?q) t = _ => apply (eq_trans (Times p q)), f_equal2
      | |- sum_at (item _ _ _) t = _ => apply Chances end; assumption.
Qed.

(* ---- Its integral, term by term. ---- *)

Fixpoint moment (n : nat) (r : Q) : Q := match n with O => / r | S m => inject_Z (Z.of_nat n) / r * moment m r end.
Fixpoint mean_of (p : exponentials) := match p with [] => 0 | (c, n, r) :: p => Q2R (c * moment n r) + mean_of p end.
Definition decays (p : exponentials) := forallb (fun '(_, _, r) => negb (Qle_bool r 0)) p.

Lemma term_vanishes n : forall r, 0 < r -> is_lim (fun t => t ^ n * exp (- (r * t))) p_infty 0.
Proof.
  assert (Scaled : forall (f : R -> R) r, 0 < r -> is_lim f m_infty 0 -> is_lim (fun t => f (- (r * t))) p_infty 0).
  { intros f r ? Limit. refine (filterlim_comp _ _ _ (fun t => - (r * t)) f _ (Rbar_locally m_infty) _ _ Limit).
    intros Q [M Beyond]. exists (- M / r). intros t ?%Rlt_div_l; [apply Beyond |]; lra. }
  induction n as [| n IH]; intros r ?.
  - apply (is_lim_ext (fun t => exp (- (r * t)))); [intros; cbn; ring | now apply Scaled, is_lim_exp_m].
  - assert (Half : 0 < r / 2) by lra. replace 0 with (- / (r / 2) * (0 * 0)) by ring.
    eapply is_lim_ext; [| exact (is_lim_scal_l _ (- / (r / 2)) _ _ (is_lim_mult _ _ _ 0 0 (Scaled _ _ Half is_lim_mul_exp_m) (IH _ Half) I))].
    intros t. cbn [pow]. replace (- (r * t)) with (- (r / 2 * t) + - (r / 2 * t)) by lra. rewrite exp_plus. field. lra.
Qed.

(* An integral from 0 to infinity, by an antiderivative that tends to 0. *)
Definition has_tail (f : R -> R) v := exists tail : R -> R, tail 0 = v /\ is_lim tail p_infty 0 /\ forall t, is_derive tail t (- f t).

Lemma tail_sum f g h v w a u : has_tail f v -> has_tail g w -> (forall t, h t = a * f t + g t) -> u = a * v + w -> has_tail h u.
Proof.
  intros (F & <- & LF & DF) (G & <- & LG & DG) Sum ->. exists (fun t => a * F t + G t). split; [easy |]. split.
  - replace 0 with (a * 0 + 0) by ring. apply is_lim_plus'; [exact (is_lim_scal_l _ a _ _ LF) | easy].
  - intros t. replace (- h t) with (a * - f t + - g t) by (rewrite Sum; ring).
    apply (is_derive_plus (fun t => a * F t) G); [apply is_derive_scal |]; easy.
Qed.

Lemma term_tail n r : 0 < Q2R r -> has_tail (fun t => t ^ n * exp (- (Q2R r * t))) (Q2R (moment n r)).
Proof.
  intros Positive. assert (Nonzero : ~ r == 0) by (intros ?%Qreals.Qeq_eqR; lra).
  assert (Parts : forall n, has_tail (fun t => (t ^ n - INR n / Q2R r * t ^ pred n) * exp (- (Q2R r * t))) (0 ^ n / Q2R r)).
  { intros m. exists (fun t => / Q2R r * (t ^ m * exp (- (Q2R r * t)))). split; [rewrite Rmult_0_r, Ropp_0, exp_0; lra |]. split.
    - rewrite <- (Rmult_0_r (/ Q2R r)). exact (is_lim_scal_l _ _ _ _ (term_vanishes m _ Positive)).
    - intros t. auto_derive; [easy | field; lra]. }
  induction n as [| n IH].
  - apply (tail_sum _ _ _ _ _ 0 _ (Parts O) (Parts O)); intros; cbn [moment pow INR]; rewrite ?Qreals.Q2R_inv by easy; lra.
  - apply (tail_sum _ _ _ _ _ (INR (S n) / Q2R r) _ IH (Parts (S n))); [intros; cbn [pred]; ring |].
    cbn [moment pow]. rewrite Qreals.Q2R_mult, Qreals.Q2R_div, INR_IZR_INZ by easy. unfold Q2R at 1. cbn [inject_Z Qnum Qden]. field. lra.
Qed.

Lemma sum_has_mean {S} (X : life S) p : decays p = true -> (forall t, 0 <= t -> Rel X t = sum_at p t) -> has_mean X (mean_of p).
Proof.
  intros Decays Law. assert (has_tail (sum_at p) (mean_of p)) as (tail & Start & Limit & Slope).
  { clear Law. induction p as [| [[c n] r] p IH].
    - exists (fun _ => 0). split; [easy |]. split; [apply is_lim_const |]. intros. cbn. auto_derive; [easy | ring].
    - apply andb_prop in Decays as [Positive%negb_true_iff Rest%IH].
      eapply (tail_sum _ _ _ _ _ (Q2R c) _ (term_tail n r _) Rest); [easy | cbn [mean_of]; now rewrite Qreals.Q2R_mult].
      Unshelve. rewrite <- RMicromega.Q2R_0. apply Qreals.Qlt_Rlt, Qnot_le_lt. intros ?%Qle_bool_iff. congruence. }
  intros Q Near. apply (Filter_prod _ _ _ (fun a => a = 0) (fun b => 0 < b /\ Q (mean_of p - tail b))); [easy | |].
  - apply filter_and; [now exists 0 |]. apply (is_lim_minus' _ _ _ _ _ (is_lim_const (mean_of p) _) Limit). now rewrite Rminus_0_r.
  - intros a b -> []. exists (mean_of p - tail b). split; [| easy]. cbn [fst snd].
    apply (is_RInt_ext (sum_at p)); [rewrite Rmin_left by lra; intros; symmetry; apply Law; lra |].
    replace (_ - _) with (- tail b - - tail 0) by lra. apply (is_RInt_derive (fun t => - tail t)); intros t _.
    + rewrite <- (Ropp_involutive (sum_at p t)). apply (is_derive_opp tail), Slope.
    + apply (ex_derive_continuous (sum_at p)). eexists. apply sum_slope.
Qed.

(* The terms are added in interval arithmetic, since their exact sum would have a huge denominator. *)
Definition encloses bits sources formulas low high := let p := closed_form sources formulas in
  let mean := fold_right (fun '(c, n, r) => Enclosures.I.add (Enclosures.Floats.PtoP bits) (Enclosures.ratio bits (c * moment n r)))
    (Enclosures.whole bits 0) p in
  decays p && Enclosures.at_most bits (Enclosures.ratio bits low) mean && Enclosures.at_most bits mean (Enclosures.ratio bits high).

Theorem by_closed_form {S : Space} {lives I bits sources formulas low high} (X : life S) :
  encloses bits sources formulas low high = true ->
  (forall t, 0 <= t -> chance lives I (works X t) (nth 0 (run (real_value (map (fun p => [1 - Chain p t]) sources)) formulas) 0)) ->
  exists mean, has_mean X mean /\ Q2R low <= mean <= Q2R high.
Proof.
  intros [[Decays Low]%andb_prop High]%andb_prop Law. exists (mean_of (closed_form sources formulas)). split.
  { apply sum_has_mean; [easy |]. intros t [_ Chance]%Law. now rewrite sum_closed_form. }
  split; [refine (Enclosures.at_most_sound _ _ _ _ _ (Enclosures.ratio_inside _ _) _ Low)
         | refine (Enclosures.at_most_sound _ _ _ _ _ _ (Enclosures.ratio_inside _ _) High)];
    (clear; induction (closed_form sources formulas) as [| [[c n] r] p IH]; [apply Enclosures.I.fromZ_correct |]);
    exact (Enclosures.I.add_correct _ _ _ (Xreal.Xreal _) (Xreal.Xreal _) (Enclosures.ratio_inside _ _) IH).
Qed.
End Means.
