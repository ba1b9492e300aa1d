(* ==== The hypotheses can be met: for any CDFs there is a space with independent lives that have them ==== *)

(* F rises within [0, 1], and is continuous from the right. *)
Definition is_cdf (F : R -> R) := (forall s t, 0 <= s <= t -> 0 <= F s <= F t /\ F t <= 1) /\
  forall t u, 0 <= t -> F t < u -> exists s, t < s /\ F s < u.

Definition exceeds (u c : R) := if Rle_dec u c then false else true.

(* A function that changes only at finitely many cuts has an integral. *)
Lemma steps_integrable (g : R -> R) cuts : forall a b, a <= b ->
  (forall u v, a < u < b -> a < v < b -> List.Forall (fun c => exceeds u c = exceeds v c) cuts -> g u = g v) ->
  ex_RInt g a b.
Proof.
  induction cuts as [| c cuts IH]; intros a b AB Steps.
  - apply (ex_RInt_ext (fun _ => g ((a + b) / 2))), ex_RInt_const. rewrite Rmin_left, Rmax_right by easy.
    intros. apply Steps; [lra | lra | constructor].
  - assert (Side : forall l r, a <= l <= r -> r <= b -> r <= c \/ c <= l -> ex_RInt g l r).
    { intros l r ? ? ?. apply IH; [easy |]. intros. apply Steps; try lra. constructor; [| easy].
      unfold exceeds. now compare_reals. }
    destruct (Rle_dec b c), (Rle_dec c a); try (apply Side; lra). apply (ex_RInt_Chasles g a c b); apply Side; lra.
Qed.

(* One more life, beside those of the space S. It is the quantile of a number drawn evenly from 0 to 1. *)
Section Extension.
Context (S : Space) (F : R -> R) (Cdf : is_cdf F).

Definition quantile u := match Glb_Rbar (fun t => 0 <= t /\ u <= F t) with Finite t => moment_of t | _ => Forever end.
Let G t := if Rle_dec 0 t then F t else 0.

Lemma quantile_later t u : 0 < u -> later_than t (quantile u) = exceeds u (G t).
Proof.
  intros U. unfold G, exceeds. destruct (Rle_dec 0 t) as [T |]; [| destruct (quantile u); now compare_reals].
  unfold quantile. set (E := fun t => _). destruct (Glb_Rbar_correct E) as [Below Greatest], Cdf as [Rises Right].
  assert (Zero : Rbar_le 0 (Glb_Rbar E)) by now apply Greatest; intros ? []. destruct (Rle_dec u (F t)) as [Reached | Short].
  - specialize (Below t (conj T Reached)). destruct (Glb_Rbar E); try easy. cbn in *. rewrite Rmax_right by easy. now compare_reals.
  - destruct (Right t u) as (s & ? & ?); try lra. assert (Late : Rbar_le s (Glb_Rbar E)).
    { apply Greatest. intros x [? ?]. specialize (Rises x s). cbn. lra. }
    destruct (Glb_Rbar E); try easy. cbn in *. rewrite Rmax_right by easy. now compare_reals.
Qed.

(* An event is one of S for each value of the new life, and changes only at finitely many ages. *)
Definition slice (A : set (moment * S)) x : set S := fun w => A (x, w).
Definition stepped A := (forall x, event S (slice A x)) /\
  exists ages, forall x y, List.Forall (fun t => later_than t x = later_than t y) ages -> slice A x = slice A y.
Definition mean_chance A := RInt (fun u => prob S (slice A (quantile u))) 0 1.

Lemma stepped_integrable A : stepped A -> ex_RInt (fun u => prob S (slice A (quantile u))) 0 1.
Proof.
  intros (_ & ages & Steps). apply (steps_integrable _ (map G ages)); [lra |]. intros u v ? ? Same%Forall_map.
  f_equal. apply Steps. revert Same. apply Forall_impl. intros. now rewrite !quantile_later.
Qed.

Definition extended : Space.
  refine {| outcome := moment * S; event := stepped; prob := mean_chance |}; unfold mean_chance.
  - abstract (split; [intros; apply event_everything | now exists []]).
  - abstract (intros A (Events & ages & Steps); split; [intros x; apply (event_complement _ _ (Events x)) |];
      exists ages; intros x y Same%Steps; exact (f_equal complement Same)).
  - abstract (intros A B (EA & l & SA) (EB & m & SB); split; [intros x; apply (event_meet _ _ _ (EA x) (EB x)) |];
      exists (l ++ m); intros x y [L%SA M%SB]%Forall_app; exact (f_equal2 meet L M)).
  - abstract (intros A Stepped; apply RInt_ge_0; [lra | now apply stepped_integrable |]; intros; apply prob_nonneg, Stepped).
  - abstract (change (RInt (fun _ => prob S everything) 0 1 = 1); rewrite RInt_const, prob_everything;
      change ((1 - 0) * 1 = 1); ring).
  - abstract (intros A B SA SB Sub;
      etransitivity; [| exact (RInt_plus _ _ _ _ (stepped_integrable A SA) (stepped_integrable B SB))];
      apply RInt_ext; intros u _; apply (prob_union S _ _ (proj1 SA _) (proj1 SB _)); intros w; apply Sub).
Defined.

Definition newcomer : life extended := fst.
Definition lifted {V} (X : S -> V) : extended -> V := fun w => X (snd w).

Lemma rectangle t A : event S A -> event extended (works newcomer t & lifted A) /\
  P (works newcomer t & lifted A) = (1 - G t) * P A.
Proof.
  intros EA. set (both := _ & _). pose proof (event_complement S _ (event_everything S)) as Nothing.
  assert (Slices : forall x, slice both x = if later_than t x then A else ! everything)
    by (intros x; unfold slice, both, meet, works; cbn; now destruct (later_than t x)).
  assert (Event : event extended both).
  { split; [| exists [t]; intros x y Same%Forall_inv]; intros; rewrite !Slices; [now destruct later_than | now rewrite Same]. }
  split; [easy |]. rewrite (P_event both Event).
  assert (0 <= G t <= 1) by (unfold G; destruct Rle_dec; [pose proof (proj1 Cdf t t) |]; lra).
  apply is_RInt_unique. replace ((1 - G t) * P A) with ((G t - 0) * P (! @everything S) + (1 - G t) * P A)
    by (rewrite (P_complement _ events_additive), P_everything by apply event_everything; ring).
  apply (is_RInt_Chasles (V := R_NormedModule) _ 0 (G t) 1);
    (eapply is_RInt_ext; [| apply (is_RInt_const (V := R_NormedModule))]); rewrite Rmin_left, Rmax_right by easy; intros u ?;
    rewrite Slices, quantile_later, P_event by (easy || lra); unfold exceeds; now compare_reals.
Qed.

Lemma lifted_chance A : event S A -> event extended (lifted A) /\ P (lifted A) = P A.
Proof.
  intros Both%(rectangle (-1)). rewrite works_before_0 in Both by lra. unfold G in Both.
  destruct Rle_dec; [lra |]. now rewrite Rminus_0_r, Rmult_1_l in Both.
Qed.

Lemma newcomer_chance t : event extended (works newcomer t) /\ Rel newcomer t = 1 - G t.
Proof.
  generalize (rectangle t _ (event_everything S)). change (lifted everything) with (@everything extended).
  same (works newcomer t & everything) as (works newcomer t). now rewrite P_everything, Rmult_1_r.
Qed.

Lemma newcomer_cdf : has_cdf newcomer F.
Proof.
  intros t T. destruct (newcomer_chance t) as [Event Chance]. unfold CDF, Rel in *.
  rewrite (P_complement _ events_additive _ Event), Chance. unfold G. destruct Rle_dec; lra.
Qed.

Lemma extended_independent lives : independent lives -> independent (newcomer :: map lifted lives).
Proof.
  intros Independent. split.
  - constructor; [exact (fun t => proj1 (newcomer_chance t)) |]. apply Forall_map. generalize (proj1 Independent).
    apply Forall_impl. intros X Random t. apply (lifted_chance _ (Random t)).
  - intros age. cbn [length seq map]. rewrite map_length, <- seq_shift, map_map. cbn [nth].
    generalize (proj2 Independent (fun i => age (1 + i)%nat)). cbv zeta.
    set (old := map _ (seq _ _)). set (new := map _ (seq _ _)).
    assert (event S (meet_all old) /\ meet_all new = lifted (meet_all old) /\ map P new = map P old) as (Event & Meet & ->).
    { unfold old, new. clear old new. induction (seq _ _) as [| i l (? & Meet & Chances)]; [repeat split; apply event_everything |].
      cbn [map]. rewrite Chances. change (meet_all (?A :: ?l)) with (A & meet_all l).
      rewrite Meet, (map_nth lifted lives never : forall i, nth i _ never = _).
      pose proof (works_event lives Independent i (age (1 + i)%nat)) as Event.
      repeat split; [now apply event_meet |]. f_equal. apply (lifted_chance _ Event). }
    intros Product. change (P (works newcomer (age 0%nat) & meet_all new) = Rel newcomer (age 0%nat) * product (map P old)).
    now rewrite Meet, (proj2 (rectangle _ _ Event)), Product, (proj2 (newcomer_chance _)).
Qed.
End Extension.

Definition one_outcome : Space.
  refine {| outcome := unit; event A := True; prob A := if A tt then 1 else 0 |}; try easy.
  - intros A _. destruct (A tt); lra.
  - intros A B _ _ Sub. specialize (Sub tt). unfold union, complement in *.
    destruct (A tt), (B tt); cbn; try lra; now specialize (Sub eq_refl).
Defined.

Theorem lives_exist laws : List.Forall is_cdf laws ->
  exists (S : Space) (lives : list (life S)), independent lives /\ List.Forall2 has_cdf lives laws.
Proof.
  induction 1 as [| F laws Cdf _ (S & lives & Independent & Laws)].
  - exists one_outcome, []. repeat split; try constructor. intros. apply P_everything.
  - exists (extended S F Cdf), (newcomer S F Cdf :: map (lifted S F Cdf) lives).
    split; [now apply extended_independent |]. constructor; [apply newcomer_cdf |]. destruct Independent as [Random _].
    induction Laws as [| X G ? ? Law]; constructor; apply Forall_cons_iff in Random as [Random ?]; auto.
    intros t T. rewrite <- (Law t T). apply (lifted_chance S F Cdf (! works X t)), event_complement, Random.
Qed.

(* ---- Some laws are such CDFs. ---- *)

Lemma continuous_is_cdf F : continuous_cdf F -> (forall s t, 0 <= s <= t -> 0 <= F s <= F t /\ F t <= 1) -> is_cdf F.
Proof.
  intros Continuous ?. split; [easy |]. intros t u ? ?.
  destruct (uniformly_continuous _ t (t + 1) (u - F t) (fun y _ => Continuous y)) as (width & ? & Near); [lra |].
  assert (exists s, t < s < t + width /\ s < t + 1) as [s ?] by (exists (t + Rmin width 1 / 2); unfold Rmin; destruct Rle_dec; lra).
  exists s. specialize (Near s t). cbn in Near. rewrite !Rmax_right in Near; lra.
Qed.

Lemma by_hazard a b : 0 <= a <= b -> 0 <= 1 - exp (- a) <= 1 - exp (- b) /\ 1 - exp (- b) <= 1.
Proof.
  assert (Falls : forall x y, x <= y -> exp (- y) <= exp (- x)) by (intros x y [| ->]; [left; apply exp_increasing |]; lra).
  intros. generalize (Falls 0 a) (Falls a b) (exp_pos (- b)). rewrite Ropp_0, exp_0. lra.
Qed.

Theorem Exponential_is_cdf rate : 0 <= rate -> is_cdf (Exponential rate).
Proof. intros. apply continuous_is_cdf; [apply Exponential_continuous |]. intros. apply by_hazard. nra. Qed.

Theorem Weibull_is_cdf shape scale : 0 < shape -> 0 < scale -> is_cdf (Weibull shape scale).
Proof.
  intros ? ?%Rinv_0_lt_compat. apply continuous_is_cdf; [now apply Weibull_continuous |]. intros s t ?. apply by_hazard.
  assert (s / scale <= t / scale) by (unfold Rdiv; nra). unfold power.
  generalize (exp_pos (shape * ln (s / scale))) (exp_pos (shape * ln (t / scale))). compare_reals; try lra.
  split; [lra |]. apply Rle_Rpower_l; lra.
Qed.

Theorem Uniform_is_cdf low high : low < high -> is_cdf (Uniform low high).
Proof.
  intros. apply continuous_is_cdf; [apply Uniform_continuous |]. intros s t ?. unfold Uniform, Rdiv, Rmin, Rmax.
  assert (0 < / (high - low)) by (apply Rinv_0_lt_compat; lra). compare_reals; nra.
Qed.

Theorem Bernoulli_is_cdf p : 0 <= p <= 1 -> is_cdf (Bernoulli p).
Proof. intros. apply continuous_is_cdf; [apply (constant_continuous p) | unfold Bernoulli; intros; lra]. Qed.
