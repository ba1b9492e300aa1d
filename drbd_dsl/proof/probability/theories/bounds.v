(* ==== From a formula to digits, by the interval arithmetic of the library Interval ==== *)

Require Export QArith_base.
Open Scope R_scope.
From Interval Require Export Tactic.
From Interval Require Xreal Interval Float Specific_ops Specific_bigint.

(* ---- Laws and their integrals. ---- *)

(* The chances that a spare is still serving at t, and that it died waiting, if its main fails at y. *)
Definition serving_kernel (FX : R -> R) d t y := 1 - FX (t - (1 - d) * y).
Definition waiting_kernel (FX : R -> R) d y := FX (d * y).

Lemma if_below {A} a b (x y : A) : a <= b -> (if Rle_dec a b then x else y) = x.
Proof. now destruct Rle_dec. Qed.
Lemma if_above {A} a b (x y : A) : b < a -> (if Rle_dec a b then x else y) = y.
Proof. destruct Rle_dec; [lra | easy]. Qed.

Ltac settle_comparisons :=
  repeat match goal with |- context [Rle_dec ?a ?b] => lazymatch constr:((a, b)) with
    | context [Rle_dec] => fail
    | _ => first [rewrite !(if_below a b) by lra | rewrite !(if_above a b) by lra] end end.

(* A small whole power is a product, which is far cheaper to integrate and is smooth at 0. *)
Lemma whole_power x p : 0 <= x -> (p <=? 5)%positive = true -> power x (IZR (Zpos p)) = Pos.iter (Rmult x) 1 p.
Proof.
  intros ? _. unfold power. induction p as [| p IH] using Pos.peano_ind; rewrite ?Pos.iter_succ, <- ?IH.
  - cbn. destruct Rle_dec; [lra |]. rewrite Rmult_1_l, exp_ln; lra.
  - destruct Rle_dec; [lra |]. rewrite Pos2Z.inj_succ, succ_IZR, Rmult_plus_distr_r, exp_plus, Rmult_1_l, exp_ln; lra.
Qed.

(* Writes out each law as the one expression that holds at the times in question. *)
Ltac spell_out :=
  cbv beta iota delta [Exponential Weibull Erlang Uniform Bernoulli Fixed LogNormal ScaledHazard Aged Adjusted
    serving_kernel waiting_kernel exp_series Rmax Rmin];
  cbn [Z.add Pos.add Pos.succ]; settle_comparisons;
  repeat match goal with |- context [power ?x (IZR (Zpos ?p))] => rewrite (whole_power x p) by (reflexivity || lra) end;
  cbv beta iota delta [power Pos.iter]; settle_comparisons;
  rewrite ?one_minus_twice, ?ln_exp.

(* An integral that can be cut into stretches, and whose integrand rises. *)
Definition boundable F (k : R -> R) t := integrable F k t /\ forall u v, 0 <= u <= v -> v <= t -> k u <= k v.

(* The integrand's values at the ends of a stretch bound the integral there. That is close enough on a short stretch,
   such as one around a kink, a jump or an infinite density. *)
Lemma short_stretch F k t a b : boundable F k t -> 0 <= a <= b /\ b <= t ->
  k a * (F b - F a) <= integral F k 0 b - integral F k 0 a <= k b * (F b - F a).
Proof.
  intros [Integrable Rising] [AB BT]. apply (is_integral_between F k a b); try easy; [now apply Integrable | |].
  - intros. apply Integrable; lra.
  - intros. split; apply Rising; lra.
Qed.

(* Elsewhere the laws are smooth, and the integral is an ordinary one, with the density f. *)
Lemma smooth_stretch F k t a b (G l f : R -> R) : boundable F k t -> 0 <= a <= b /\ b <= t ->
  (forall y, a <= y <= b -> F y = G y) -> (forall y, a <= y <= b -> k y = l y) ->
  (forall y, a <= y <= b -> is_derive G y (f y)) -> (forall y, a <= y <= b -> ex_derive f y /\ ex_derive l y) ->
  integral F k 0 b - integral F k 0 a = RInt (fun y => f y * l y) a b.
Proof.
  intros [Integrable _] [AB BT] FG KL Slope Smooth. rewrite <- (integral_is _ _ _ _ _ (proj2 (Integrable a b AB BT))).
  assert (Continuous : forall y, a <= y <= b -> continuous f y /\ continuous l y).
  { intros y []%Smooth. split; [now apply (ex_derive_continuous f) | now apply (ex_derive_continuous l)]. }
  apply integral_is, integral_of_density; auto; [easy |]. intros u v ? ?. rewrite !FG by lra.
  apply (is_RInt_derive G f); rewrite Rmin_left, Rmax_right by lra; intros; [apply Slope | apply Continuous]; lra.
Qed.

(* Beside a point c where a law has a fractional power, polynomials fit the integrand only on ever shorter pieces. In
   the logarithm u of the distance from c it is smooth. The stretch lies after c if s is 1, and before it if s is -1. *)
Lemma graded_stretch F k t a b c s (G l f : R -> R) : boundable F k t ->
  (0 <= a <= b /\ b <= t) /\ (s = 1 /\ c < a \/ s = -1 /\ b < c) ->
  (forall u, a <= c + s * exp (s * u) <= b -> F (c + s * exp (s * u)) = G u) ->
  (forall u, a <= c + s * exp (s * u) <= b -> k (c + s * exp (s * u)) = l u) ->
  (forall u, a <= c + s * exp (s * u) <= b -> is_derive G u (f u)) ->
  (forall u, a <= c + s * exp (s * u) <= b -> ex_derive f u /\ ex_derive l u) ->
  integral F k 0 b - integral F k 0 a = RInt (fun u => f u * l u) (s * ln (s * (a - c))) (s * ln (s * (b - c))).
Proof.
  intros Boundable [Ends Side] FG KL Slope Smooth. pose (u y := s * ln (s * (y - c))). pose (du y := s / (y - c)).
  assert (Back : forall y, a <= y <= b -> c + s * exp (s * u y) = y).
  { intros y ?. unfold u. rewrite <- Rmult_assoc. replace (s * s) with 1 by nra. rewrite Rmult_1_l, exp_ln; nra. }
  assert (Inside : forall y, a <= y <= b -> a <= c + s * exp (s * u y) <= b) by (intros; now rewrite Back).
  assert (U : forall y, a <= y <= b -> is_derive u y (du y)) by (intros; unfold u, du; auto_derive; [nra | field; lra]).
  assert (DU : forall y, a <= y <= b -> ex_derive du y) by (intros; unfold du; auto_derive; lra).
  rewrite (smooth_stretch F k t a b (fun y => G (u y)) (fun y => l (u y)) (fun y => du y * f (u y))); try easy.
  - etransitivity; [| apply (RInt_comp (fun u => f u * l u) u du a b)]; [apply RInt_ext; intros; apply Rmult_assoc | |];
      rewrite Rmin_left, Rmax_right by easy; intros y Y.
    + apply (ex_derive_continuous (fun u => f u * l u)), ex_derive_mult; now apply Smooth, Inside.
    + split; [| apply (ex_derive_continuous du)]; auto.
  - intros y Y. now rewrite <- FG, Back by auto.
  - intros y Y. now rewrite <- KL, Back by auto.
  - intros y Y. apply (is_derive_comp G u); auto.
  - intros y Y. destruct (Smooth _ (Inside y Y)). assert (ex_derive u y) by (eexists; now apply U).
    split; [apply ex_derive_mult; [auto | now apply (ex_derive_comp f u)] | now apply (ex_derive_comp l u)].
Qed.

Lemma ln_of_multiple x factor v : 0 < factor -> x = factor * exp v -> ln x = ln factor + v.
Proof. intros ? ->. now rewrite ln_mult, ln_exp by auto using exp_pos. Qed.

(* Cancels each logarithm of a multiple of exp v. *)
Ltac cancel_logarithms v :=
  repeat match goal with |- context [ln ?x] => lazymatch x with context [exp v] =>
    lazymatch eval pattern (exp v) in x with ?of_distance _ =>
      let factor := eval cbv beta in (of_distance 1) in rewrite (ln_of_multiple x factor v) by lra end end end.

Ltac side_conditions := repeat apply conj; lazymatch goal with
  | |- True => exact I
  | |- 0 < exp _ => apply exp_pos
  | |- exp _ <> 0 => apply Rgt_not_eq, exp_pos
  | _ => first [lra | interval] end.

(* Solves [x = ?unknown] by what [simplify] makes of x. The unknown is out of its reach meanwhile. *)
Lemma eq_by_properties (x y : R) : (forall Q : R -> Prop, Q y -> Q x) -> x = y.
Proof. intros H. now apply (H (fun z => z = y)). Qed.
Ltac is_simply simplify := apply eq_by_properties; let H := fresh in intros ? H; simplify; exact H.

(* Each [bound_] tactic adds bounds for the stretch from a to b to the hypotheses, and [add_stretches] sums them. *)
Ltac bound_short Boundable a b bits :=
  let claim := fresh "claim" in let stretch := fresh "stretch" in
  lazymatch goal with |- ?G => set (claim := G) end;
  generalize (short_stretch _ _ _ a b Boundable ltac:(lra));
  set (stretch := integral _ _ 0 b - integral _ _ 0 a); spell_out;
  lazymatch goal with |- ?low <= _ <= ?high -> _ =>
    let L := fresh in let H := fresh in
    interval_intro low lower with (i_prec bits) as L; interval_intro high upper with (i_prec bits) as H;
    intros [?%(Rle_trans _ _ _ L) ?%(fun Below => Rle_trans _ _ _ Below H)]; clear L H end;
  subst stretch claim.

Ltac bound_integral Boundable a b stretch simplify low high bits degree :=
  lazymatch type of Boundable with boundable ?F ?k _ =>
    assert (low <= integral F k 0 b - integral F k 0 a <= high); [clear - Boundable;
      let E := fresh in
      eassert (E : integral F k 0 b - integral F k 0 a = _) by
        (eapply stretch;
         [ exact Boundable | lra | intros ? ?; is_simply simplify | intros ? ?; is_simply simplify
         | intros ? ?; auto_derive; [side_conditions | is_simply ltac:(rewrite ?Rmult_1_l, ?Ropp_involutive)]
         | intros ? ?; split; auto_derive; side_conditions ]);
      rewrite E; clear; cbv beta; integral with (i_prec bits, i_degree degree, i_fuel 2000) |] end.

Ltac bound_smooth Boundable a b := bound_integral Boundable a b smooth_stretch ltac:(idtac; spell_out).
Ltac bound_graded Boundable a b c s :=
  bound_integral Boundable a b (fun F k t => graded_stretch F k t a b c s)
    ltac:(idtac; spell_out; lazymatch goal with _ : a <= c + s * exp ?v <= b |- _ => cancel_logarithms v end).

Ltac add_stretches Boundable :=
  lazymatch type of Boundable with boundable ?F ?k _ => pose proof (integral_to_0 F k); lra end.

(* ---- A pair as a source, in terms of the two integrals that can be bounded. ---- *)

Definition chances_from (FY FX : R -> R) d t serving waiting :=
  [(1 - FY t) * (1 - FX (d * t)); (1 - FY t) * FX (d * t); FY 0 * (1 - FX t) + serving;
   FY t - FY 0 * (1 - FX t + FX 0) - serving - waiting; waiting; FY 0 * FX 0].

Section Measured.
Context {S : Space} {lives : list (life S)} (Independent : independent lives).
Context {g h k : N} {Y X : life S} {FY FX : R -> R} (Pairing : pairing lives g h k Y X FY FX).
Context (d t : R) (Dormancy : 0 <= d <= 1) (T : 0 <= t).
Let chances := chances_from FY FX d t
  (integral FY (serving_kernel FX d t) 0 t) (integral FY (waiting_kernel FX d) 0 t).

Lemma kernels_boundable : boundable FY (serving_kernel FX d t) t /\ boundable FY (waiting_kernel FX d) t.
Proof.
  destruct Pairing as [[Apart Both]%joined_groups LawY LawX Continuous].
  destruct (pair_integrals lives Independent _ _ _ Apart Both Y X FY FX LawY LawX Continuous t T d Dormancy) as (? & ? & _).
  pose proof (cdf_rises _ (decided_additive lives Independent _) X FX LawX) as Rises.
  split; (split; [easy |]); intros u v ? ?; [apply Rplus_le_compat_l, Ropp_le_contravar |]; apply Rises; nra.
Qed.

Lemma measured_valid : valid lives t (Pair k Y (in_standby d Y X) chances).
Proof.
  destruct Pairing as [[Apart Both]%joined_groups LawY LawX Continuous].
  replace chances with (pair_chances FY FX d t); [now apply (pair_situations lives Independent _ _ _ Apart Both) |].
  destruct (pair_integrals lives Independent _ _ _ Apart Both Y X FY FX LawY LawX Continuous t T d Dormancy) as (_ & _ & E).
  unfold pair_chances. rewrite E. unfold chances, chances_from. do 4 f_equal.
  unfold still_serving, died_waiting, serving_kernel, waiting_kernel. ring.
Qed.
Definition measured_spare := Build_proved _ _ _ _ measured_valid.

Lemma measured_order_valid : d = 1 -> valid lives t (Pair k Y X chances).
Proof. intros Hot. rewrite <- (hot_standby Y X), <- Hot. exact measured_valid. Qed.
Definition measured_order Hot := Build_proved _ _ _ _ (measured_order_valid Hot).
End Measured.

(* ---- A formula on intervals. ---- *)

Module Enclosures.
Import Xreal Interval.Interval.Interval.
Module Floats := Specific_ops.SpecificFloat Specific_bigint.BigIntRadix2.
Module I := Float.FloatInterval Floats.

Section Precision.
Context (bits : positive).
Let precision := Floats.PtoP bits.
Let inside (i : I.type) x := contains (I.convert i) (Xreal x).

Definition whole z := I.fromZ precision z.
Definition ratio (q : Q) := I.div precision (whole (Qnum q)) (whole (Zpos (Qden q))).
Definition range (b : Q * Q) := I.meet (I.upper_extent (ratio (fst b))) (I.lower_extent (ratio (snd b))).
Definition at_most a b := match I.sign_large (I.sub precision b a) with Xgt | Xeq => true | _ => false end.

(* A pivot is linear in its chance p, so it lies between its values at p's two ends. That loses nothing on wide ranges. *)
Definition mixed p b c := I.add precision (I.mul precision p b) (I.mul precision (I.sub precision (whole 1) p) c).
Definition pivot p b c := let low := I.singleton (I.lower p) in let high := I.singleton (I.upper p) in
  if at_most low p && at_most p high then I.join (mixed low b c) (mixed high b c) else mixed p b c.
Definition enclosed ranges named := fix enclosed f := match f with
  | Both a b => I.mul precision (enclosed a) (enclosed b)
  | Either a b => let failing x := I.sub precision (whole 1) x in
      failing (I.mul precision (failing (enclosed a)) (failing (enclosed b)))
  | Pivot a b c => pivot (enclosed a) (enclosed b) (enclosed c)
  | _ => formula_value (whole 0) (whole 1) (I.add precision) (I.sub precision) (I.mul precision) ranges named f end.

(* A probability lies between 0 and 1, so those bounds need no check. *)
Definition encloses bounds formulas low high :=
  let value := nth 0 (run (enclosed (map (map range) bounds)) formulas) (whole 0) in
  (at_most (ratio low) value || at_most (ratio low) (whole 0)) && (at_most value (ratio high) || at_most (whole 1) (ratio high)).

Definition within (b : Q * Q) x := Q2R (fst b) <= x <= Q2R (snd b).

Lemma ratio_inside q : inside (ratio q) (Q2R q).
Proof.
  generalize (I.div_correct precision _ _ _ _ (I.fromZ_correct precision (Qnum q))
    (I.fromZ_correct precision (Zpos (Qden q)))).
  cbn [Xbind2]. unfold Xdiv'. now rewrite is_zero_false by now apply IZR_neq.
Qed.

Lemma at_most_sound a b x y : inside a x -> inside b y -> at_most a b = true -> x <= y.
Proof.
  intros A B. unfold at_most. pose proof (I.sub_correct precision _ _ _ _ B A) as Difference.
  generalize (I.sign_large_correct (I.sub precision b a)).
  destruct I.sign_large; try easy; intros Sign _; specialize (Sign _ Difference); cbn in Sign; [injection Sign |]; lra.
Qed.

Lemma pivot_inside a b c p x y : inside a p -> (forall a p, inside a p -> inside (mixed a b c) (p * x + (1 - p) * y)) ->
  inside (pivot a b c) (p * x + (1 - p) * y).
Proof.
  intros A Mixed. unfold pivot. destruct (_ && _) eqn:Ends; [| auto]. apply andb_prop in Ends as [Low High].
  pose proof (I.singleton_correct (I.lower a)) as L. pose proof (I.singleton_correct (I.upper a)) as H.
  apply (at_most_sound _ _ _ _ L A) in Low. apply (at_most_sound _ _ _ _ A H) in High. apply Mixed in L, H.
  eapply or_introl, I.join_correct in L. eapply or_intror, I.join_correct in H.
  destruct (Rle_dec y x); [apply (contains_connected _ _ _ L H) | apply (contains_connected _ _ _ H L)]; nra.
Qed.

Lemma related_nth {A B} (related : A -> B -> Prop) a b l m : related a b -> List.Forall2 related l m ->
  forall n, related (nth n l a) (nth n m b).
Proof. induction 2; intros [| n]; cbn; auto. Qed.

Theorem encloses_sound bounds chances formulas low high :
  List.Forall2 (List.Forall2 within) bounds chances -> encloses bounds formulas low high = true ->
  let value := nth 0 (run (real_value chances) formulas) 0 in 0 <= value <= 1 -> within (low, high) value.
Proof.
  intros Bounds Check value [Positive Probability].
  assert (Whole : forall z, inside (whole z) (IZR z)) by apply I.fromZ_correct.
  assert (Ranges : List.Forall2 (List.Forall2 inside) (map (map range) bounds) chances).
  { clear - Bounds. induction Bounds as [| ? ? ? ? Row]; constructor; [| easy].
    induction Row as [| ? ? ? ? []]; constructor; [| easy].
    apply I.meet_correct; [eapply I.upper_extent_correct | eapply I.lower_extent_correct]; try apply ratio_inside; easy. }
  assert (Lines : List.Forall2 inside (run (enclosed (map (map range) bounds)) formulas) (run (real_value chances) formulas)).
  { clear - Whole Ranges. induction formulas as [| f rest IH]; constructor; [| easy].
    assert (Add : forall a b x y, inside a x -> inside b y -> inside (I.add precision a b) (x + y))
      by (intros ? ? x y; apply (I.add_correct _ _ _ (Xreal x) (Xreal y))).
    assert (Sub : forall a b x y, inside a x -> inside b y -> inside (I.sub precision a b) (x - y))
      by (intros ? ? x y; apply (I.sub_correct _ _ _ (Xreal x) (Xreal y))).
    assert (Mul : forall a b x y, inside a x -> inside b y -> inside (I.mul precision a b) (x * y))
      by (intros ? ? x y; apply (I.mul_correct _ _ _ (Xreal x) (Xreal y))).
    assert (Chance : forall s n, inside (item (whole 0) (item [whole 1] (map (map range) bounds) s) n) (item 0 (item [1] chances s) n))
      by (intros; apply (related_nth inside); [| apply (related_nth (List.Forall2 inside))]; auto).
    assert (Plain : forall f, inside (formula_value (whole 0) (whole 1) (I.add precision) (I.sub precision) (I.mul precision)
      (map (map range) bounds) (run (enclosed (map (map range) bounds)) rest) f) (real_value chances (run (real_value chances) rest) f)).
    { clear f. unfold real_value at 1. induction f; cbn [formula_value]; auto 9. now apply (related_nth inside). }
    induction f as [| | | | | | a A b B c C |]; try apply Plain; [now apply Mul | apply Sub, Mul; auto |].
    cbn [enclosed]. apply pivot_inside; try easy. intros. unfold mixed. auto. }
  apply (fun H => related_nth _ _ _ _ _ (Whole 0%Z) H 0%nat) in Lines.
  apply andb_prop in Check as [Low%orb_prop High%orb_prop]. split; [destruct Low as [Low | Low] | destruct High as [High | High]].
  - exact (at_most_sound _ _ _ _ (ratio_inside low) Lines Low).
  - exact (Rle_trans _ _ _ (at_most_sound _ _ _ _ (ratio_inside low) (Whole 0%Z) Low) Positive).
  - exact (at_most_sound _ _ _ _ Lines (ratio_inside high) High).
  - exact (Rle_trans _ _ _ Probability (at_most_sound _ _ _ _ (Whole 1%Z) (ratio_inside high) High)).
Qed.
End Precision.
End Enclosures.
Notation within := Enclosures.within.

(* The chances of a source, each with rational bounds. *)
Record bounded := { stated : list (Q * Q); actual : list R; in_bounds : List.Forall2 within stated actual }.
Arguments Build_bounded {stated actual}.

(* The last step of a certificate. *)
Theorem by_enclosure {S : Space} {lives I} {A : set S} {chances formulas bits bounds low high} (given : list bounded) :
  chance lives I A (nth 0 (run (real_value chances) formulas) 0) ->
  Enclosures.encloses bits bounds formulas low high = true -> map stated given = bounds -> map actual given = chances ->
  Q2R low <= P A <= Q2R high.
Proof.
  intros [_ E] Check Stated Actual. pose proof (P_range A) as Range. rewrite E in Range |- *.
  refine (Enclosures.encloses_sound bits _ _ _ _ _ _ Check Range). rewrite <- Stated, <- Actual. clear.
  induction given; constructor; [apply in_bounds | easy].
Qed.

(* Proves that the CDF of a block, written out, is 1 less the value of its formula. *)
Ltac same_cdf := intros; cbv -[Rplus Rminus Rmult Rdiv Ropp IZR Q2R Z.pow_pos Exponential Weibull Erlang Uniform Bernoulli
  Fixed ScaledHazard Aged Adjusted]; rewrite ?one_minus_twice; first [reflexivity | ring].

(* Proves that each of a source's chances is within its bounds. Only a log-normal law holds an integral.
   Interval can't read one whose lower limit, 0, also occurs inside its upper limit. *)
Ltac bound_chances bits :=
  cbv beta delta [chances_from]; repeat apply Forall2_cons; try apply Forall2_nil;
  cbv beta iota delta [Enclosures.within fst snd]; spell_out;
  lazymatch goal with
  | |- context [RInt] => rewrite ?Rminus_0_r; integral with (i_prec bits, i_degree 20, i_fuel 2000)
  | _ => first [interval with (i_prec bits) | lra] end.
