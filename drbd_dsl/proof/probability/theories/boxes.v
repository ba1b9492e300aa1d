(* ==== A chain whose rates are only known to lie in ranges ====

   The chance of failing is at most what it would be if states were entered at the highest rates and left at the lowest,
   and at least the reverse. *)

Module Boxes.
Import Markov.

Lemma finite_choice {A} (default : A) (Q : nat -> A -> Prop) n : (forall k, (k < n)%nat -> exists x, Q k x) ->
  exists f, forall k, (k < n)%nat -> Q k (f k).
Proof.
  induction n as [| n IH]; intros Each; [exists (fun _ => default); lia |]. destruct IH as [f Old], (Each n) as [x New]; auto.
  exists (fun k => if (k =? n)%nat then x else f k). intros k ?. destruct (Nat.eqb_spec k n) as [-> |]; [easy | apply Old; lia].
Qed.

Lemma stays_positive (f df : R -> R) c : f 0 = 0 -> (forall t, is_derive f t (df t)) ->
  (forall t, 0 <= t -> 0 <= df t + c * f t) -> forall t, 0 <= t -> 0 <= f t.
Proof.
  intros Start Slope Grows t T. enough (exp (c * 0) * f 0 <= exp (c * t) * f t) by (pose proof (exp_pos (c * t)); nra).
  apply (rises_by_slope (fun t => exp (c * t) * f t) (fun t => exp (c * t) * (df t + c * f t))); [easy |]. intros x []. split.
  - auto_derive; [eexists; apply Slope |]. rewrite (is_derive_unique (fun x : R => f x) _ _ (Slope x)). ring.
  - apply Rmult_le_pos; [left; apply exp_pos | auto].
Qed.

(* Of two chances that start at 0, the one with more inflow and less outflow is the greater. *)
Lemma compared (f g p q : R -> R) a b : f 0 = 0 -> g 0 = 0 ->
  (forall t, is_derive f t (p t - a * f t)) -> (forall t, is_derive g t (q t - b * g t)) -> b <= a ->
  (forall t, 0 <= t -> 0 <= p t <= q t) -> forall t, 0 <= t -> 0 <= f t <= g t.
Proof.
  intros F G DF DG ? Flows. assert (Positive : forall t, 0 <= t -> 0 <= f t) by (apply (stays_positive f _ a F DF); intros t ?%Flows; lra).
  intros t T. enough (0 <= g t - f t) by (specialize (Positive t T); lra). revert t T.
  eapply (stays_positive (fun t => g t - f t) _ b); [lra | intros; apply (is_derive_minus g f); [apply DG | apply DF] |].
  intros t T. specialize (Flows t T). specialize (Positive t T). change minus with Rminus. nra.
Qed.

Lemma solution_exists (p : R -> R) a : (forall x, continuous p x) -> exists f : R -> R, f 0 = 0 /\ forall t, is_derive f t (p t - a * f t).
Proof.
  intros Smooth. assert (exists G : R -> R, G 0 = 0 /\ forall t, is_derive G t (exp (a * t) * p t)) as (G & Start & Slope).
  { assert (forall x, continuous (fun s => exp (a * s) * p s) x) by (intros; apply (continuous_mult (fun s => exp (a * s))); [smooth | easy]).
    exists (RInt (fun s => exp (a * s) * p s) 0). split; [now rewrite RInt_point |]. intros.
    apply (is_derive_RInt (fun s => exp (a * s) * p s) _ 0); [apply filter_forall; intros; now apply has_integral | easy]. }
  exists (fun t => G t / exp (a * t)). split; [rewrite Start; lra |]. intros t. pose proof (exp_pos (a * t)).
  auto_derive; [repeat split; [eexists; apply Slope | lra] |]. rewrite (is_derive_unique (fun x : R => G x) _ _ (Slope t)). field. lra.
Qed.

Lemma total_between n f g : (forall i, (i < n)%nat -> 0 <= f i <= g i) -> 0 <= total n f <= total n g.
Proof. induction n as [| n IH]; intros Each; cbn; [lra |]. generalize (Each n (le_n _)) (IH ltac:(auto)). lra. Qed.

Theorem by_box {space} {lives : list (life space)} (Independent : independent lives) {c g lows highs best worst given} block speeds :
  verdict c = Some g -> solved c slowest fastest lows best = true -> solved c fastest slowest highs worst = true ->
  List.Forall2 (is_part lives) (parts c) given -> speeds = map Q2R (dormancies c) ->
  block = item always (run (Machines.gate_life speeds (map fst given)) (circuit c)) 0 ->
  exists F, lasts lives (members g) block F /\ forall t, 0 <= t -> (Chain best t <= F t <= Chain worst t) /\ F t <= 1.
Proof.
  intros Verdict [Best Lows]%solved_sound [Worst Highs]%solved_sound [Length Parts]%parts_given -> Block.
  set (rate j := nth j (map snd given) 0). set (n := length (parts c)) in *.
  assert (Rates : forall j, (j < n)%nat -> 0 <= rate j <= Q2R (fastest (part_at c j))) by (intros j [? _]%Parts; unfold rate; lra).
  set (bounded k (F : R -> R) := follows c (lives := lives) g rate k F /\ (forall x, continuous F x) /\
    forall t, 0 <= t -> 0 <= sum_at (form lows k) t <= F t /\ F t <= sum_at (form highs k) t).
  destruct (finite_choice (fun _ => 0) bounded (length (states c))) as [F Bounded].
  - intros k. induction k as [k IH] using lt_wf_ind. intros K. specialize (Lows k K). specialize (Highs k K).
    destruct (failed (state_at c k)) eqn:Failed.
    { exists (fun _ => 1). split; [now apply failed_follows |]. split; [intros; apply continuous_const |]. intros t _. rewrite Lows, Highs. lra. }
    destruct (finite_choice (fun _ => 0) (fun i F => moves c (state_at c k) i = true -> bounded (next (state_at c k) i) F) n) as [after After].
    { intros i I. destruct (moves c (state_at c k) i) eqn:Moves; [| now exists (fun _ => 0)].
      pose proof (next_earlier c g Verdict k i K Failed I Moves). destruct (IH (next (state_at c k) i)) as [F ?]; try lia. now exists F. }
    destruct (solution_exists (fun t => total n (fun i => rate i * real_speed c k i * after i t)) (hazard n rate (real_speed c k)))
      as (F & Start & Slope).
    { intros. apply total_continuous. intros i I ?. apply After; [| apply (may_move c rate)]; easy. }
    exists F. split; [| split; [intros; apply (ex_derive_continuous F); eexists; apply Slope |]].
    { apply (state_follows c Independent g Verdict rate Rates k F after); try easy. intros i I Moves. now destruct (After i I Moves) as (? & ? & _). }
    assert (Speeds : forall i, (i < n)%nat -> let v := real_speed c k i in
      0 <= Q2R (slowest (part_at c i)) * v <= rate i * v /\ rate i * v <= Q2R (fastest (part_at c i)) * v).
    { intros i [? _]%Parts. destruct (speeds_are_ages c k i) as [? _]. unfold rate. cbv zeta. nra. }
    assert (Flows : forall t i, 0 <= t -> (i < n)%nat -> let v := real_speed c k i in let j := next (state_at c k) i in
      0 <= Q2R (slowest (part_at c i)) * v * sum_at (form lows j) t <= rate i * v * after i t /\
      rate i * v * after i t <= Q2R (fastest (part_at c i)) * v * sum_at (form highs j) t).
    { intros t i T I. specialize (Speeds i I). specialize (After i I). cbv zeta in *. destruct (moves c _ i) eqn:Moves.
      - destruct After as (_ & _ & Between); [easy |]. specialize (Between t T).
        repeat split; [apply Rmult_le_pos | apply Rmult_le_compat ..]; lra.
      - apply negb_false_iff, equal_rationals in Moves. rewrite Qreals.Q2R_mult in Moves. fold (real_speed c k i) in Moves.
        replace (Q2R (slowest _) * _) with 0 by lra. replace (rate i * _) with 0 by lra. rewrite Moves. lra. }
    cbv zeta in Speeds, Flows. destruct Lows as [Low DLow], Highs as [High DHigh]. intros t T. split.
    + apply (compared _ F _ _ _ _ Low Start DLow Slope); [| | easy]; intros; apply total_between; intros i I;
        [specialize (Speeds i I); lra | now apply Flows].
    + apply (compared F _ _ _ _ _ Start High Slope DHigh); [| intros s ? | easy]; apply total_between; intros i I;
        [now apply Speeds | generalize (Flows s i ltac:(easy) I); lra].
  - exists (fun t => mixture c F t (starts c)).
    assert (Law : lasts lives (members g) block (fun t => mixture c F t (starts c))).
    { apply (by_states c Independent g Verdict rate (map fst given)); try easy; [intros; now apply Parts | apply Bounded]. }
    split; [easy |]. intros t T. split; [| destruct (Law t T) as [_ ?]; pose proof (P_range (works block t)); lra].
    rewrite Best, Worst. destruct (all_checked c g Verdict) as (_ & Starts & _). clear - Starts Bounded T.
    induction (starts c) as [| [dead k] l IH]; [cbn; lra |]. cbn [starts_checked start_checked] in Starts. rewrite !andb_true_iff in Starts.
    destruct Starts as [[[[[K%Nat.ltb_lt _] Chance%Qle_bool_imp_le%Qreals.Qle_Rle] _] Rest%IH] _].
    destruct (Bounded _ K) as (_ & _ & Between). specialize (Between t T). rewrite RMicromega.Q2R_0 in Chance.
    unfold mixture in *. cbn [fold_right fst snd]. nra.
Qed.
End Boxes.
