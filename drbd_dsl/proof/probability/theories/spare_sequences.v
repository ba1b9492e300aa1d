(* ==== Sequences of exponential spares, whose reliability has a closed form ====

   Python proposes the closed form, and Coq checks that it solves the differential equation of a spare. *)

(* A sum of terms (c, n, r), each of which stands for c * t^n * exp (- r t). *)
Definition exponentials := list (Q * nat * Q).
Fixpoint sum_at (p : exponentials) t := match p with
  | [] => 0
  | (c, n, r) :: p => Q2R c * (t ^ n * exp (- (Q2R r * t))) + sum_at p t end.
Definition Chain (p : exponentials) t := 1 - sum_at p t.

Module Exponentials.
Definition times (factor rate : Q) : exponentials -> exponentials :=
  map (fun '(c, n, r) => ((factor * c)%Q, n, (rate + r)%Q)).
Definition slope : exponentials -> exponentials :=
  flat_map (fun '(c, n, r) => [((c * inject_Z (Z.of_nat n))%Q, pred n, r); ((- r * c)%Q, n, r)]).
Definition start : exponentials -> exponentials := map (fun '(c, n, _) => (match n with O => c | _ => 0%Q end, O, 0%Q)).

Fixpoint collect c n r (p : exponentials) := match p with
  | [] => [(c, n, r)]
  | (b, m, s) :: p =>
      if (n =? m)%nat && Qeq_bool r s then (Qreduction.Qred (c + b), m, s) :: p else (b, m, s) :: collect c n r p end.
Definition vanishes (p : exponentials) :=
  forallb (fun '(c, _, _) => Qeq_bool c 0) (fold_right (fun '(c, n, r) => collect c n r) [] p).

Lemma sum_app p q t : sum_at (p ++ q) t = sum_at p t + sum_at q t.
Proof. induction p as [| [[c n] r] p IH]; cbn; lra. Qed.

Lemma sum_times factor rate p t : sum_at (times factor rate p) t = Q2R factor * exp (- (Q2R rate * t)) * sum_at p t.
Proof.
  induction p as [| [[c n] r] p IH]; cbn [times map sum_at]; [ring |]. fold (times factor rate p).
  rewrite IH, Qreals.Q2R_mult, Qreals.Q2R_plus, Rmult_plus_distr_r, Ropp_plus_distr, exp_plus. ring.
Qed.

Lemma sum_slope p t : is_derive (sum_at p) t (sum_at (slope p) t).
Proof.
  induction p as [| [[c n] r] p IH]; [apply (is_derive_const 0) |]. cbn [slope flat_map app sum_at]. rewrite <- Rplus_assoc.
  apply (is_derive_plus (fun t => Q2R c * (t ^ n * exp (- (Q2R r * t)))) (sum_at p)); [| exact IH].
  rewrite !Qreals.Q2R_mult, Qreals.Q2R_opp. replace (Q2R (inject_Z _)) with (INR n) by (rewrite INR_IZR_INZ; unfold Q2R; cbn; field).
  auto_derive; [easy | ring].
Qed.

Lemma sum_start p : sum_at (start p) 0 = sum_at p 0.
Proof.
  induction p as [| [[c n] r] p IH]; [easy |]. cbn [start map sum_at]. fold (start p). rewrite IH, !Rmult_0_r.
  destruct n; cbn [pow]; rewrite ?RMicromega.Q2R_0; ring.
Qed.

Lemma sum_collect c n r q t : sum_at (collect c n r q) t = sum_at ((c, n, r) :: q) t.
Proof.
  induction q as [| [[b m] s] q IH]; [easy |]. cbn [collect]. destruct (_ && _) eqn:Like; cbn [sum_at] in *; [| lra].
  apply andb_prop in Like as [->%Nat.eqb_eq ->%Qeq_bool_eq%Qreals.Qeq_eqR].
  rewrite (Qreals.Qeq_eqR _ _ (Qreduction.Qred_correct _)), Qreals.Q2R_plus. ring.
Qed.

Lemma reduced q : Q2R (Qreduction.Qred q) = Q2R q.
Proof. apply Qreals.Qeq_eqR, Qreduction.Qred_correct. Qed.

Lemma vanishes_sound p t : vanishes p = true -> sum_at p t = 0.
Proof.
  unfold vanishes. set (q := fold_right _ _ _). replace (sum_at p t) with (sum_at q t).
  - induction q as [| [[c n] r] q IH]; [easy |]. intros [Zero%Qeq_bool_eq%Qreals.Qeq_eqR Rest%IH]%andb_prop.
    cbn [sum_at]. rewrite Zero, Rest, RMicromega.Q2R_0. ring.
  - subst q. induction p as [| [[c n] r] p IH]; [easy |]. cbn [fold_right]. rewrite sum_collect. cbn [sum_at]. now rewrite IH.
Qed.

(* [main] is the reliability of the main, and [serving] the chance that the spare has taken over and still works. That
   starts at 0, falls at the spare's rate, and is fed by the main's density times the chance that the spare has waited. *)
Definition solves (rate d : Q) main serving :=
  vanishes (start ((-1 # 1, O, 0%Q) :: main)) && vanishes (start serving) &&
  vanishes (slope serving ++ times rate 0 serving ++ times 1 (d * rate) (slope main)).

Lemma solves_sound rate d main serving t : solves rate d main serving = true -> 0 <= t ->
  Chain main 0 = 0 /\ still_serving (Chain main) (Exponential (Q2R rate)) (Q2R d) t = sum_at serving t.
Proof.
  intros [[Main%(vanishes_sound _ 0) Start%(vanishes_sound _ 0)]%andb_prop Equation]%andb_prop T.
  rewrite sum_start in Main, Start. cbn [sum_at pow] in Main. rewrite Rmult_0_r, Ropp_0, exp_0 in Main.
  split; [unfold Chain; lra |]. set (L := Q2R rate). set (f y := - sum_at (slope main) y).
  set (k y := exp (- (L * (t - (1 - Q2R d) * y)))). set (H y := exp (- (L * (t - y))) * sum_at serving y).
  assert (Smooth : forall y, continuous f y /\ continuous k y).
  { split; [apply (ex_derive_continuous f), (ex_derive_opp (sum_at _)); eexists; apply sum_slope |].
    apply (ex_derive_continuous k). unfold k. now auto_derive. }
  transitivity (RInt (fun y => f y * k y) 0 t).
  - apply integral_is, integral_of_density; [easy | | intros; split; [unfold k, Exponential; ring | easy]].
    intros u v _ _. apply (is_RInt_derive (Chain main) f); intros y _; [| exact (proj1 (Smooth y))].
    unfold f. rewrite <- Rminus_0_l.
    apply (is_derive_minus (fun _ => 1) (sum_at main)); [apply (is_derive_const 1) | apply sum_slope].
  - replace (sum_at serving t) with (H t - H 0)
      by (unfold H; rewrite Start, (Rminus_diag_eq t t), !Rmult_0_r, Ropp_0, exp_0 by easy; ring).
    apply is_RInt_unique, (is_RInt_derive H (fun y => f y * k y)); intros y _;
      [| exact (continuous_mult f k y (proj1 (Smooth y)) (proj2 (Smooth y)))].
    apply (vanishes_sound _ y) in Equation.
    rewrite !sum_app, !sum_times, Qreals.Q2R_mult, RMicromega.Q2R_0, RMicromega.Q2R_1, Rmult_0_l, Ropp_0, exp_0 in Equation.
    fold L in Equation. unfold H. auto_derive; [eexists; apply sum_slope |].
    rewrite (is_derive_unique (fun x : R => sum_at serving x) _ _ (sum_slope serving y)). unfold f, k.
    replace (- (L * (t - (1 - Q2R d) * y))) with (- (L * (t + - y)) + - (Q2R d * L * y)) by ring. rewrite exp_plus.
    apply (f_equal (Rmult (exp (- (L * (t + - y)))))) in Equation. lra.
Qed.
End Exponentials.

Section Chains.
Context {S : Space} {lives : list (life S)} (Independent : independent lives).

Lemma chain_start {I X r} rate : lasts lives I X (Exponential r) -> r = Q2R rate -> lasts lives I X (Chain [(1%Q, O, rate)]).
Proof. intros Law ->. apply (lasts_with Law). intros. unfold Exponential, Chain. cbn [sum_at pow]. lra. Qed.

(* One more spare, which takes the reliability from [main] to [whole]. *)
Theorem chain_step {g h Y X main r} k dormancy rate d whole :
  lasts lives (members g) Y (Chain main) -> lasts lives (members h) X (Exponential r) -> joined g h = Some k ->
  r = Q2R rate /\ dormancy = Q2R d /\ 0 <= dormancy <= 1 ->
  Exponentials.solves rate d main (whole ++ Exponentials.times (-1 # 1) 0 main) = true ->
  lasts lives (members k) (warm_spare dormancy Y X) (Chain whole).
Proof.
  intros LawY LawX [Apart Both]%joined_groups (-> & -> & D) Solves t T. set (serving := whole ++ _) in Solves.
  destruct (Exponentials.solves_sound _ _ _ _ t Solves T) as [Alive Serving].
  pose proof (pair_situations lives Independent _ _ _ Apart Both Y X _ _ LawY LawX (Exponential_continuous _) t T _ D) as All.
  assert (Only : chance lives (members k) (! works Y t & works (in_standby (Q2R d) Y X) t) (0 * (1 - Exponential (Q2R rate) t) + sum_at serving t)).
  { rewrite <- Serving. rewrite <- Alive at 1. exact (Enclosures.related_nth _ _ _ _ _ (chance_everything _ Independent _) All 2%nat). }
  assert (Main : chance lives (members k) (works Y t) (1 - Chain main t)) by (apply (chance_wider _ (members g)); auto).
  unfold warm_spare. rewrite works_or.
  eapply chance_as; [apply (chance_union _ Independent _ _ _ _ _ Main Only) | |]; [clear; truth_table .. |].
  unfold serving, Chain.
  rewrite Exponentials.sum_app, Exponentials.sum_times, RMicromega.Q2R_0, !Rmult_0_l, Ropp_0, exp_0. lra.
Qed.
End Chains.

(* Proves that a law is a sum of exponentials that all have this rate. *)
Ltac has_rate rate :=
  let t := fresh "t" in intros t ?;
  try match goal with |- context [Weibull _ ?s] => assert (0 <= t / s) by (apply Rdiv_le_0_compat; in_range 64%positive) end;
  cbv beta iota delta [Chain sum_at]; spell_out;
  repeat match goal with |- context [exp ?a] => lazymatch a with - (rate * t) => fail
    | _ => replace a with (- (rate * t)) by (unfold Q2R; cbn [Qnum Qden]; field; side_conditions) end end;
  try (replace (exp (- (rate * t))) with 1 by (rewrite <- exp_0; f_equal; lra));
  unfold Q2R; cbn [Qnum Qden]; field.

Ltac bound_chain bits := cbv beta iota delta [Chain sum_at]; bound_chances bits.
