(* ==== The laws of failure, each as its CDF ==== *)

Definition has_cdf {S} (X : life S) (F : R -> R) := forall t, 0 <= t -> CDF X t = F t.

Definition power x k := if Rle_dec x 0 then 0 else exp (k * ln x).
(* [exp_series n 1 z] is the first n terms of 1 + z + z^2/2! + ... *)
Fixpoint exp_series (n : nat) (k : Z) z := match n with O => 0 | S n => 1 + z / IZR k * exp_series n (k + 1) z end.

Definition Exponential rate t := 1 - exp (- (rate * t)).
Definition Weibull shape scale t := 1 - exp (- power (t / scale) shape).
Definition Erlang shape scale t := 1 - exp (- (t / scale)) * exp_series shape 1 (t / scale).
Definition Uniform low high t := Rmin 1 (Rmax 0 ((t - low) / (high - low))).
Definition Bernoulli (p t : R) := p.
Definition Fixed time t := if Rle_dec time t then 1 else 0.
Definition LogNormal mu sigma t :=
  if Rle_dec t 0 then 0 else 1 / 2 + RInt (fun z => exp (- (z * z) / 2)) 0 ((ln t - mu) / sigma) / sqrt (2 * PI).

Definition ScaledHazard (law : R -> R) factor t := 1 - exp (factor * ln (1 - law t)).
Definition Aged (law : R -> R) age t := 1 - (1 - law (age + t)) / (1 - law age).
Definition Adjusted (law : R -> R) offset dead immortal t := dead + (1 - dead - immortal) * law (Rmax 0 (t - offset)).

(* ---- Continuity, which the spare of a pair needs. ---- *)

Lemma continuity_same f g : continuity f -> (forall x, f x = g x) -> continuity g.
Proof. now intros ? <-%functional_extensionality. Qed.

Lemma continuity_clipped f : continuity f -> continuity (fun x => Rmax 0 (f x)).
Proof.
  intros. apply (continuity_same (fun x => (f x + Rabs (f x)) / 2)); [reg |].
  intros x. unfold Rmax, Rabs. destruct Rle_dec, Rcase_abs; lra.
Qed.

Lemma continuous_everywhere F : continuity F -> continuous_cdf F.
Proof. intros. apply (continuity_comp (Rmax 0) F); [apply (continuity_clipped id); reg | easy]. Qed.

Lemma continuity_power k : 0 < k -> continuity (fun x => power x k).
Proof.
  intros K x. unfold power. destruct (Rle_dec x 0) as [Negative | Positive].
  - intros eps E. exists (exp (ln eps / k)). split; [apply exp_pos |]. cbn. unfold R_dist.
    intros y [_ Near%Rabs_lt_between]. destruct (Rle_dec x 0); [| easy]. apply Rabs_lt_between.
    destruct (Rle_dec y 0); [lra |]. pose proof (exp_pos (k * ln y)).
    enough (exp (k * ln y) < eps) by lra. rewrite <- (exp_ln eps) by easy. apply exp_increasing.
    rewrite Rmult_comm. apply Rlt_div_r; [easy |]. rewrite <- (ln_exp (_ / _)). apply ln_increasing; lra.
  - apply (continuity_pt_locally_ext (fun y => exp (k * ln y)) _ x); [lra | |].
    + intros y ?%Rabs_lt_between. destruct (Rle_dec y 0); [lra | easy].
    + apply continuity_pt_filterlim, (ex_derive_continuous (fun y => exp (k * ln y))). auto_derive. lra.
Qed.

Lemma Exponential_continuous rate : continuous_cdf (Exponential rate).
Proof. apply continuous_everywhere. unfold Exponential. reg. Qed.

Lemma Weibull_continuous shape scale : 0 < shape -> continuous_cdf (Weibull shape scale).
Proof.
  intros Shape. apply continuous_everywhere, (continuity_comp (fun t => power (t / scale) shape) (fun z => 1 - exp (- z))); [| reg].
  apply (continuity_comp (fun t => t / scale) (fun x => power x shape)); [reg | now apply continuity_power].
Qed.

Lemma Erlang_continuous shape scale : continuous_cdf (Erlang shape scale).
Proof.
  apply continuous_everywhere, continuity_minus; [reg | apply continuity_mult; [reg |]]. generalize 1%Z.
  induction shape; intros k; cbn [exp_series]; [reg | apply continuity_plus; [| apply continuity_mult]; [reg | reg | easy]].
Qed.

Lemma Uniform_continuous low high : continuous_cdf (Uniform low high).
Proof.
  apply continuous_everywhere, (continuity_same (fun t => 1 - Rmax 0 (1 - Rmax 0 ((t - low) / (high - low))))).
  - do 2 (apply continuity_minus; [reg | apply continuity_clipped]). reg.
  - intros t. unfold Uniform. generalize (Rmax 0 ((t - low) / (high - low))). intros. unfold Rmin, Rmax. compare_reals; lra.
Qed.

Lemma constant_continuous c : continuous_cdf (fun _ => c).
Proof. unfold continuous_cdf. reg. Qed.
Lemma sum_continuous F G : continuous_cdf F -> continuous_cdf G -> continuous_cdf (fun t => F t + G t).
Proof. apply continuity_plus. Qed.
Lemma difference_continuous F G : continuous_cdf F -> continuous_cdf G -> continuous_cdf (fun t => F t - G t).
Proof. apply continuity_minus. Qed.
Lemma product_continuous F G : continuous_cdf F -> continuous_cdf G -> continuous_cdf (fun t => F t * G t).
Proof. apply continuity_mult. Qed.

Lemma shifted_continuous F shift : continuous_cdf F -> continuous_cdf (fun t => F (Rmax 0 (t - shift))).
Proof. intros HF. apply continuous_everywhere, (continuity_comp (fun t => t - shift) _ ltac:(reg) HF). Qed.

Lemma later_continuous F age : 0 <= age -> continuous_cdf F -> continuous_cdf (fun t => F (age + t)).
Proof.
  intros ? HF. apply (continuity_same _ _ (shifted_continuous F (- age) HF)).
  intros t. pose proof (Rmax_l 0 t). f_equal. rewrite Rmax_right; lra.
Qed.

Lemma ScaledHazard_continuous law factor : (forall t, 0 < 1 - law t) -> continuous_cdf law ->
  continuous_cdf (ScaledHazard law factor).
Proof.
  intros Alive Law t. apply (continuity_pt_comp _ (fun p => 1 - exp (factor * ln (1 - p))) t (Law t)).
  apply continuity_pt_filterlim, (ex_derive_continuous (fun p => 1 - exp (factor * ln (1 - p)))). auto_derive. apply Alive.
Qed.

(* Proves that a law is continuous, or any sum or product of laws. *)
Ltac continuous_law :=
  lazymatch goal with
  | |- continuous_cdf (fun _ => ?c) => apply constant_continuous
  | |- continuous_cdf (fun t => _ + _) => apply sum_continuous; continuous_law
  | |- continuous_cdf (fun t => _ - _) => apply difference_continuous; continuous_law
  | |- continuous_cdf (fun t => _ * _) => apply product_continuous; continuous_law
  | |- continuous_cdf (fun t => ?law t) => change (continuous_cdf law); continuous_law
  | |- continuous_cdf (Exponential _) => apply Exponential_continuous
  | |- continuous_cdf (Weibull _ _) => apply Weibull_continuous; lra
  | |- continuous_cdf (Erlang _ _) => apply Erlang_continuous
  | |- continuous_cdf (Uniform _ _) => apply Uniform_continuous
  | |- continuous_cdf (Bernoulli ?p) => apply (constant_continuous p)
  | |- continuous_cdf (ScaledHazard _ _) => apply ScaledHazard_continuous;
      [intros; unfold Exponential, Weibull; rewrite one_minus_twice; apply exp_pos | continuous_law]
  | |- continuous_cdf (Aged ?law ?age) =>
      apply difference_continuous, product_continuous, constant_continuous; [apply constant_continuous |];
      apply difference_continuous, (later_continuous law age); [apply constant_continuous | lra | continuous_law]
  | |- continuous_cdf (Adjusted ?law ?offset _ _) =>
      apply sum_continuous, product_continuous, (shifted_continuous law offset); continuous_law
  | _ => assumption end.
