(* ==== Any block of exponential parts, as a Markov chain ====

   Python proposes the states, the speed of each part in each, and the closed forms. Coq checks that each failure leads
   to the state that is claimed, and that the closed forms solve the backward equation. *)

Module Markov.
Import Machines Exponentials.

(* A part works at time 0 with the chance [sound], and then has a rate from [slowest] to [fastest]. *)
Record part := Part { bits : N; sound : Q; slowest : Q; fastest : Q }.
(* [code] has two bits for the status of each line, and [living] one for each part that has yet to fail and may matter. *)
Record state := State { code : positive; living : N; speeds : list Q; successors : list N }.
(* Each start is a set of parts that are dead at time 0, and the state that follows from it. *)
Record chain := { dormancies : list Q; circuit : list gate; parts : list part; states : list state; starts : list (N * N) }.

Fixpoint statuses (code : positive) := match code with
  | p~0~0 => Working :: statuses p | p~0~1 => Failed :: statuses p | p~1~0 => Lasting :: statuses p | _ => [] end%positive.

Section Chain.
Context (c : chain).
Notation n := (length (parts c)).
Definition part_at j := nth j (parts c) (Part 0 1 0 0).
Definition state_at k := nth k (states c) (State 1 0 [] []).
Definition among (set : N) j := (j <? n)%nat && N.testbit set (N.of_nat j).
Definition alive k := among (living (state_at k)).
Definition speed s j := let v := nth j (speeds s) 0%Q in if among (living s) j && Qle_bool 0 v then v else 0%Q.
Definition real_speed k j := Q2R (speed (state_at k) j).
Definition next s j := N.to_nat (nth j (successors s) 0%N).
Definition failed s := match statuses (code s) with Failed :: _ => true | _ => false end.
Definition time_from k := time_in (dormancies c) (circuit c) (statuses (code (state_at k))).
Definition moves s i := negb (Qeq_bool (fastest (part_at i) * speed s i) 0).

Definition failing s i j := if (j <? n)%nat then if (j =? i)%nat then Now (speed s j) else Later (speed s j) else Unknown.
Definition on_time o := match o with Now f | Later f => Qeq_bool f 1 | Never => true | _ => false end.
Definition state_checked k := let s := state_at k in let now := statuses (code s) in failed s ||
  (let idle := item Past (fates (dormancies c) (failing s n) (circuit c) now) 0 in on_time idle && (1 <? rank idle)%nat) &&
  every n (fun i => if moves s i then let s' := state_at (next s i) in
    (next s i <? k)%nat && on_time (leads (dormancies c) (failing s i) (circuit c) now (statuses (code s'))) &&
    every n (fun j => implb (among (living s') j) (among (living s) j && negb (j =? i)%nat)) else true).

Fixpoint start_chance dead k : Q := match k with
  | O => 1
  | S j => start_chance dead j * if among dead j then 1 - sound (part_at j) else sound (part_at j) end.
Definition start_checked (start : N * N) := let (dead, k) := start in let s := state_at (N.to_nat k) in
  (N.to_nat k <? length (states c))%nat && every n (fun j => implb (among (living s) j) (negb (among dead j))) &&
  Qle_bool 0 (start_chance dead n) &&
  match leads (dormancies c) (fun j => if among dead j then Past else Later 0) (circuit c) [] (statuses (code s)) with
  | Unknown => false | _ => true end.
Fixpoint starts_checked l := match l with
  | [] => true
  | start :: rest => start_checked start && starts_checked rest &&
      forallb (fun other => existsb (fun j => xorb (among (fst start) j) (among (fst other) j)) (seq 0 n)) rest end.
Definition all_chances := fold_right (fun (start : N * N) sum => Qreduction.Qred (start_chance (fst start) n + sum)) 0%Q.
Fixpoint together k := match k with O => Some 0%N | S j => combined joined (together j) (Some (bits (part_at j))) end.

(* The lives that the block depends on, if the chain is right. *)
Definition verdict := if every (length (states c)) state_checked && starts_checked (starts c) && Qeq_bool (all_chances (starts c)) 1
  then together n else None.

(* ---- Closed forms of the chance of failing by t from each state. Its inflow is at the rates [gain], its outflow at [loss]. ---- *)

Definition less_one (p : exponentials) : exponentials := ((-1 # 1), O, 0%Q) :: p.
Section Forms.
Context (gain loss : part -> Q) (forms : list exponentials).
Definition form k := nth k forms [].
Fixpoint exits s k : Q := match k with O => 0 | S i => Qreduction.Qred (exits s i + loss (part_at i) * speed s i) end.
Fixpoint inflow s k : exponentials := match k with
  | O => []
  | S i => let r := (gain (part_at i) * speed s i)%Q in
      if Qeq_bool r 0 then inflow s i else times (Qreduction.Qred (- r)) 0 (form (next s i)) ++ inflow s i end.
Definition form_checked k := let s := state_at k in if failed s then vanishes (less_one (form k)) else
  vanishes (start (form k)) && vanishes (slope (form k) ++ times (exits s n) 0 (form k) ++ inflow s n).
Definition mixed_forms := flat_map (fun start : N * N => times (start_chance (fst start) n) 0 (form (N.to_nat (snd start)))).
(* And [whole] is the reliability that follows from them. *)
Definition solved whole := every (length (states c)) form_checked && vanishes (less_one (whole ++ mixed_forms (starts c))).
End Forms.

Definition mixture (F : nat -> R -> R) t :=
  fold_right (fun (start : N * N) sum => Q2R (start_chance (fst start) n) * F (N.to_nat (snd start)) t + sum) 0.

Lemma sum_scaled factor p t : sum_at (times factor 0 p) t = Q2R factor * sum_at p t.
Proof. rewrite sum_times, RMicromega.Q2R_0, Rmult_0_l, Ropp_0, exp_0. ring. Qed.

Lemma sum_less_one p t : vanishes (less_one p) = true -> sum_at p t = 1.
Proof. intros E%(vanishes_sound _ t). cbn [less_one sum_at pow] in E. rewrite RMicromega.Q2R_0, Rmult_0_l, Ropp_0, exp_0 in E. lra. Qed.

Lemma equal_rationals a b : Qeq_bool a b = true -> Q2R a = Q2R b.
Proof. now intros ?%Qeq_bool_eq%Qreals.Qeq_eqR. Qed.

Lemma solved_sound gain loss forms whole : solved gain loss forms whole = true -> let F k := sum_at (form forms k) in
  (forall t, Chain whole t = mixture F t (starts c)) /\ forall k, (k < length (states c))%nat ->
  if failed (state_at k) then forall t, F k t = 1 else F k 0 = 0 /\ forall t, is_derive (F k) t
    (total n (fun i => Q2R (gain (part_at i)) * real_speed k i * F (next (state_at k) i) t)
     - hazard n (fun i => Q2R (loss (part_at i))) (real_speed k) * F k t).
Proof.
  intros [Each Whole]%andb_prop F. split.
  { intros t. apply (sum_less_one _ t) in Whole. rewrite sum_app in Whole.
    enough (sum_at (mixed_forms forms (starts c)) t = mixture F t (starts c)) by (unfold Chain; lra). clear.
    induction (starts c) as [| start l IH]; [easy |]. cbn [mixed_forms flat_map mixture fold_right]. rewrite sum_app, sum_scaled. now f_equal. }
  intros k Check%(proj1 (every_spec _ _) Each). unfold form_checked in Check.
  destruct (failed (state_at k)); [intros; now apply sum_less_one |]. apply andb_prop in Check as [Start Equation].
  split; [unfold F; rewrite <- sum_start; now apply vanishes_sound |]. intros t.
  apply (vanishes_sound _ t) in Equation. rewrite !sum_app, sum_scaled in Equation.
  replace (_ - _) with (sum_at (slope (form forms k)) t); [apply sum_slope |].
  enough (forall m, Q2R (exits loss (state_at k) m) = hazard m (fun i => Q2R (loss (part_at i))) (real_speed k) /\
    sum_at (inflow gain forms (state_at k) m) t = - total m (fun i => Q2R (gain (part_at i)) * real_speed k i * F (next (state_at k) i) t))
    as All by (destruct (All n) as [E1 E2]; rewrite E1, E2 in Equation; fold (F k t) in Equation; lra).
  clear. unfold hazard, real_speed. induction m as [| i [E1 E2]]; cbn [exits inflow total sum_at]; [split; lra |].
  rewrite reduced, Qreals.Q2R_plus, E1, <- !Qreals.Q2R_mult. split; [easy |]. destruct Qeq_bool eqn:Zero.
  - rewrite (equal_rationals _ _ Zero), E2. lra.
  - rewrite sum_app, sum_scaled, reduced, Qreals.Q2R_opp, E2. unfold F. ring.
Qed.

(* ---- What the checks show. ---- *)

Context {space : Space} {lives : list (life space)} (Independent : independent lives) (g : N) (Verdict : verdict = Some g).
Context (rate : nat -> R) (Rates : forall j, (j < n)%nat -> 0 <= rate j <= Q2R (fastest (part_at j))).
Notation has := (chance lives (members g)).
Definition follows k := behaves (lives := lives) (members g) n rate (alive k) (time_from k).

Lemma all_checked : every (length (states c)) state_checked = true /\ starts_checked (starts c) = true /\
  Q2R (all_chances (starts c)) = 1 /\ together n = Some g.
Proof.
  unfold verdict in Verdict. destruct (_ && _) eqn:All; [| easy]. rewrite !andb_true_iff in All.
  destruct All as [[] ->%equal_rationals]. repeat split; (easy || lra).
Qed.

Lemma speeds_are_ages k : ages (alive k) (real_speed k).
Proof.
  intros j. unfold real_speed, speed, alive. destruct among; [destruct Qle_bool eqn:Positive |]; cbn [andb]; split; try easy; try lra.
  apply Qle_bool_imp_le, Qreals.Qle_Rle in Positive. lra.
Qed.

Lemma failed_follows k : failed (state_at k) = true -> follows k (fun _ => 1).
Proof.
  intros Failed G X m t _ T. eapply chance_as; [apply chance_complement, chance_everything; easy | | ring].
  extensionality w. unfold meet, works. replace (time_from k (X w)) with (ALWAYS reals); [destruct (G w); now compare_reals |].
  unfold time_from, failed in *. destruct (statuses _) as [| []], (circuit c); easy.
Qed.

Lemma may_move k i : (i < n)%nat -> rate i * real_speed k i <> 0 -> moves (state_at k) i = true.
Proof.
  intros ?%Rates Positive. apply negb_true_iff, not_true_is_false. intros Zero%equal_rationals. rewrite Qreals.Q2R_mult in Zero.
  destruct (speeds_are_ages k i) as [? _]. unfold real_speed in *. apply Positive. nra.
Qed.

Lemma next_earlier k i : (k < length (states c))%nat -> failed (state_at k) = false -> (i < n)%nat ->
  moves (state_at k) i = true -> (next (state_at k) i < k)%nat.
Proof.
  intros Check%(proj1 (every_spec _ _) (proj1 all_checked)) Working I Moves. unfold state_checked in Check. rewrite Working in Check.
  apply andb_prop in Check as [_ Each]. apply (proj1 (every_spec _ _) Each) in I. rewrite Moves, !andb_true_iff in I. now apply Nat.ltb_lt.
Qed.

Lemma goes_on_ageing k y j x : 0 <= y -> later_than (real_speed k j * y) x = true ->
  befalls y (Later (speed (state_at k) j)) x (less (real_speed k j * y) x).
Proof.
  intros ?. destruct (speeds_are_ages k j) as [? _]. assert (0 <= real_speed k j * y) by nra. unfold real_speed in *.
  destruct x; cbn -[Q2R]; [| easy]. destruct Rle_dec; [easy |]. rewrite Rmax_right; lra.
Qed.

Lemma state_follows k F after : (k < length (states c))%nat -> failed (state_at k) = false ->
  (forall i, (i < n)%nat -> moves (state_at k) i = true -> follows (next (state_at k) i) (after i) /\ forall x, continuous (after i) x) ->
  F 0 = 0 -> (forall t, is_derive F t (total n (fun i => rate i * real_speed k i * after i t) - hazard n rate (real_speed k) * F t)) ->
  follows k F.
Proof.
  intros Check%(proj1 (every_spec _ _) (proj1 all_checked)) Working After. unfold state_checked in Check. rewrite Working in Check.
  apply andb_prop in Check as [[Idle Alive]%andb_prop Each]. apply (race Independent _ _ _ _ _ (speeds_are_ages k)).
  - intros x t T All. eassert (Step : befalls t (item Past (fates (dormancies c) (failing (state_at k) n) (circuit c) (statuses (code (state_at k)))) 0) (time_from k x) _).
    { apply (fates_befall _ _ _ x (fun j => less (real_speed k j * t) (x j))). intros j. unfold failing.
      destruct (Nat.ltb_spec j n); [| easy]. destruct (Nat.eqb_spec j n); [lia |]. apply goes_on_ageing; auto. }
    destruct (item Past _ _), (time_from k x), (nth _ _ _); try easy. apply equal_rationals in Idle. cbn -[Q2R] in Step.
    rewrite Idle in Step. now compare_reals.
  - intros i I Moves%may_move; [| easy]. destruct (After i I Moves) as [Follows ?]. pose proof (proj1 (every_spec _ _) Each i I) as Check.
    cbv beta in Check. rewrite Moves, !andb_true_iff in Check. destruct Check as [[_ OnTime] Fewer].
    exists (time_from (next (state_at k) i)). split; [| split; [easy |]].
    + intros x y Positive t ? Fails All. set (o := leads _ _ _ _ _) in OnTime.
      assert (Step : befalls y o (time_from k x) (time_from (next (state_at k) i) (left_after (real_speed k) i y x))).
      { apply leads_sound. intros j. unfold failing, left_after. destruct (Nat.ltb_spec j n); [| easy].
        destruct (Nat.eqb_spec j i) as [-> |]; [| apply goes_on_ageing; [lra | auto]].
        rewrite Fails. cbn -[Q2R]. repeat split. apply Rmult_lt_0_compat; [| easy].
        destruct (speeds_are_ages k i) as [[| Zero] _]; [easy |]. apply negb_true_iff, Qeq_bool_neq in Moves.
        destruct Moves. apply Qreals.eqR_Qeq. rewrite Qreals.Q2R_mult. unfold real_speed in Zero. rewrite <- Zero. lra. }
      destruct o, (time_from k x), (time_from (next _ _) _); try easy; apply equal_rationals in OnTime; cbn -[Q2R] in Step;
        rewrite OnTime in Step; now compare_reals.
    + intros G X m t Fresh. apply Follows, (fresh_fewer _ _ _ _ _ _ _ _ Fresh). intros j Gone. unfold alive in *.
      destruct (Nat.ltb_spec j n) as [J | J%Nat.ltb_ge]; [| unfold among; now rewrite J].
      apply (proj1 (every_spec _ _) Fewer) in J. rewrite Gone in J. now destruct (among (living (state_at (next _ _))) j).
Qed.

Context (members_lives : list (life space)).
Notation X j := (nth j members_lives never).
Context (Laws : forall j t, (j < n)%nat -> 0 <= t ->
  chance lives (members (bits (part_at j))) (works (X j) t) (Q2R (sound (part_at j)) * exp (- (rate j * t)))).

Definition starting dead : set space := fun w => every n (fun j => xorb (among dead j) (works (X j) 0 w)).
Definition survivors dead w j := if among dead j then Forever else X j w.

Lemma starts_fresh dead : fresh (lives := lives) (members g) n rate (fun j => negb (among dead j)) (starting dead) (survivors dead)
  (Q2R (start_chance dead n)).
Proof.
  unfold starting, survivors, fresh, outlast. split.
  { intros w. rewrite !every_spec. intros All j J%All. destruct among; [easy |]. unfold works in J. now destruct later_than. }
  intros age Ages. set (A j := if among dead j then ! works (X j) 0 else works (X j) (age j)).
  assert (Product : forall k h, (k <= n)%nat -> together k = Some h -> chance lives (members h)
    (fun w => every k (fun j => A j w)) (Q2R (start_chance dead k) * exp (- hazard k rate age))).
  { unfold hazard. induction k as [| k IH]; intros h K Joined; cbn [start_chance total].
    - eapply chance_as; [now apply chance_everything | easy | rewrite Ropp_0, exp_0; lra].
    - cbn [together] in Joined. destruct (together k) as [h' |]; [| easy]. apply joined_groups in Joined as [Apart Both].
      assert (Own : chance lives (members (bits (part_at k))) (A k)
        (Q2R (if among dead k then 1 - sound (part_at k) else sound (part_at k)) * exp (- (rate k * age k)))).
      { unfold A. destruct (Ages k) as [? Zero], (among dead k); [| now apply Laws].
        eapply chance_as; [apply chance_complement, (Laws k 0); (easy || lra) | easy |].
        rewrite Zero, Rmult_0_r, Ropp_0, exp_0, Qreals.Q2R_minus by easy. lra. }
      eapply chance_as; [exact (chance_meet _ Independent _ _ _ _ _ _ _ Apart Both (IH h' ltac:(lia) eq_refl) Own) | |].
      + extensionality w. unfold every. rewrite seq_S, forallb_app. cbn [forallb]. now rewrite andb_true_r.
      + rewrite Qreals.Q2R_mult, Ropp_plus_distr, exp_plus. ring. }
  eapply chance_as; [apply (Product n g (le_n _)), all_checked | | easy].
  extensionality w. apply eq_true_iff_eq. unfold meet. rewrite andb_true_iff, !every_spec.
  assert (Each : forall j, A j w = xorb (among dead j) (works (X j) 0 w) && later_than (age j) (if among dead j then Forever else X j w)).
  { intros j. destruct (Ages j). unfold A, "! _", works. destruct among, (X j w); now compare_reals. }
  split; [intros All; split; intros j J%All; rewrite Each in J; now apply andb_prop in J | intros [One Other] j J; now rewrite Each, One, Other].
Qed.

Theorem by_states block F : block = item always (run (gate_life (map Q2R (dormancies c)) members_lives) (circuit c)) 0 ->
  length members_lives = n -> (forall k, (k < length (states c))%nat -> follows k (F k)) ->
  lasts lives (members g) block (fun t => mixture F t (starts c)).
Proof.
  intros Block Length Follows t T. set (A := works block t). destruct all_checked as (_ & Starts & One & _).
  assert (Pieces : exists D, has D (Q2R (all_chances (starts c))) /\ has (A & D) (Q2R (all_chances (starts c)) - mixture F t (starts c)) /\
    forall w, D w = true -> exists start, In start (starts c) /\ starting (fst start) w = true).
  2: { destruct Pieces as (D & HD & HA & _). rewrite One in HD, HA. apply (pieces_fill Independent _ everything A D 1); try easy.
       now apply chance_everything. }
  clear One. induction (starts c) as [| [dead k] l IH].
  { exists (! everything). split; [| split; [| easy]]; (eapply chance_as; [apply chance_complement, chance_everything; easy | | cbn -[Q2R]; lra]);
      [easy | extensionality w; symmetry; apply andb_false_r]. }
  cbn [starts_checked start_checked] in Starts. rewrite !andb_true_iff in Starts.
  destruct Starts as [[[[[K%Nat.ltb_lt Fewer] _] Leads] (D & HD & HA & Inside)%IH] Differ]. pose proof (starts_fresh dead) as Fresh.
  assert (Own : has (A & starting dead) (Q2R (start_chance dead n) * (1 - F (N.to_nat k) t))).
  { eapply chance_as; [eapply (Follows _ K _ _ _ t); [apply (fresh_fewer _ _ _ _ _ _ _ _ Fresh) | easy] | | reflexivity].
    - intros j Dead. unfold alive. destruct (Nat.ltb_spec j n) as [J | J%Nat.ltb_ge]; [| unfold among; now rewrite J].
      apply (proj1 (every_spec _ _) Fewer) in J. rewrite Dead in J. now destruct (among (living _) j).
    - extensionality w. unfold meet. destruct (starting dead w) eqn:Start; [| now rewrite andb_false_r]. rewrite andb_true_r.
      unfold A, works. rewrite Block, time_at_first. set (o := leads _ _ _ _ _) in Leads.
      assert (Step : befalls 0 o (time_in (dormancies c) (circuit c) [] (fun j => X j w)) (time_from (N.to_nat k) (survivors dead w))).
      { apply leads_sound. intros j. unfold survivors. destruct (Nat.ltb_spec j n) as [J | J].
        - apply (proj1 (every_spec _ _) Start) in J. revert J. unfold works. destruct among, (X j w); cbn -[Q2R];
            try destruct Rle_dec; try easy; lra.
        - rewrite nth_overflow by lia. unfold among. rewrite (proj2 (Nat.ltb_ge _ _) J). cbn -[Q2R]. lra. }
      destruct o, (time_in _ _ _ _), (time_from _ _); try easy; cbn -[Q2R] in Step; now compare_reals. }
  destruct (pieces_add Independent _ A _ _ _ _ _ _ (fresh_mass _ _ _ _ _ _ _ Fresh) Own HD HA) as [Union Within].
  { intros w Start. apply negb_true_iff, not_true_is_false. intros (other & In & Start')%Inside.
    apply (proj1 (forallb_forall _ _) Differ), existsb_exists in In as (j & [_ J]%in_seq & Unlike).
    generalize (proj1 (every_spec _ _) Start j J) (proj1 (every_spec _ _) Start' j J). cbn [fst] in Unlike.
    now destruct (among dead j), (among (fst other) j), (works _ _ _). }
  exists (union (starting dead) D). cbn [all_chances mixture fold_right fst snd]. rewrite reduced, Qreals.Q2R_plus.
  split; [exact Union |]. split; [eapply chance_as; [exact Within | easy | unfold all_chances, mixture; ring] |].
  intros w [? | (other & ? & ?)%Inside]%orb_prop; [exists (dead, k) | exists other]; cbn; auto.
Qed.
End Chain.

(* A life that is the part p, with this rate. *)
Definition is_part {space} (lives : list (life space)) p (given : life space * R) := let (X, rate) := given in
  lasts lives (members (bits p)) X (fun t => 1 - Q2R (sound p) * exp (- (rate * t))) /\
  0 <= Q2R (slowest p) <= rate /\ rate <= Q2R (fastest p).

Lemma more_parts {space} {lives : list (life space)} p rest X rate given F : lasts lives (members (bits p)) X F ->
  (forall t, 0 <= t -> F t = 1 - Q2R (sound p) * exp (- (rate * t))) ->
  0 <= Q2R (slowest p) <= rate /\ rate <= Q2R (fastest p) ->
  List.Forall2 (is_part lives) rest given -> List.Forall2 (is_part lives) (p :: rest) ((X, rate) :: given).
Proof. intros Law Same ? ?. constructor; [split; [exact (lasts_with Law Same) |] |]; easy. Qed.

Lemma parts_given {space} {lives : list (life space)} c given : List.Forall2 (is_part lives) (parts c) given ->
  let rate j := nth j (map snd given) 0 in length (map fst given) = length (parts c) /\ forall j, (j < length (parts c))%nat ->
  (0 <= Q2R (slowest (part_at c j)) <= rate j /\ rate j <= Q2R (fastest (part_at c j))) /\ forall t, 0 <= t ->
  chance lives (members (bits (part_at c j))) (works (nth j (map fst given) never) t) (Q2R (sound (part_at c j)) * exp (- (rate j * t))).
Proof.
  unfold part_at. induction 1 as [| p [X rate] ? ? [Law ?] _ [Length IH]]; [split; [easy | cbn; lia] |]. split; [cbn; now f_equal |].
  intros [| j] J; [| apply IH; cbn in J; lia]. split; [easy |]. intros t T%Law. now rewrite one_minus_twice in T.
Qed.

(* With each rate known exactly, the closed form is the reliability. *)
Theorem by_chain {space} {lives : list (life space)} (Independent : independent lives) {c g forms whole given} block speeds :
  verdict c = Some g -> solved c fastest fastest forms whole = true -> List.Forall2 (is_part lives) (parts c) given ->
  map slowest (parts c) = map fastest (parts c) -> speeds = map Q2R (dormancies c) ->
  block = item always (run (gate_life speeds (map fst given)) (circuit c)) 0 -> lasts lives (members g) block (Chain whole).
Proof.
  intros Verdict [Whole Forms]%solved_sound [Length Parts]%parts_given Exact -> Block. set (rate j := Q2R (fastest (part_at c j))).
  assert (Rate : forall j, (j < length (parts c))%nat -> nth j (map snd given) 0 = rate j /\ 0 <= rate j).
  { intros j [Range _]%Parts. apply (f_equal (fun l => nth j l (slowest (Part 0 1 0 0)))) in Exact.
    rewrite map_nth in Exact. change (slowest (Part 0 1 0 0)) with (fastest (Part 0 1 0 0)) in Exact. rewrite map_nth in Exact.
    unfold rate, part_at in *. rewrite Exact in Range. lra. }
  assert (Rates : forall j, (j < length (parts c))%nat -> 0 <= rate j <= Q2R (fastest (part_at c j))) by (split; [now apply Rate | now right]).
  eapply lasts_with; [| intros; symmetry; apply Whole]. apply (by_states c Independent g Verdict rate (map fst given)); try easy.
  { intros j t J. rewrite <- (proj1 (Rate j J)). now apply Parts. }
  intros k. induction k as [k IH] using lt_wf_ind. intros K. specialize (Forms k K). destruct (failed (state_at c k)) eqn:Failed.
  - apply functional_extensionality in Forms. change (sum_at (form forms k) = fun _ => 1) in Forms. rewrite Forms. now apply failed_follows.
  - apply (state_follows c Independent g Verdict rate Rates k _ (fun i => sum_at (form forms (next (state_at c k) i)))); try easy.
    intros i I Moves. pose proof (next_earlier c g Verdict k i K Failed I Moves). split; [apply IH; lia |].
    intros. apply (ex_derive_continuous (sum_at _)). eexists. apply sum_slope.
Qed.
End Markov.

Ltac same_numbers :=
  lazymatch goal with |- _ = map Q2R ?l => let known := eval vm_compute in l in change l with known end; cbn [map INR];
  repeat (apply f_equal2; [unfold Q2R; cbn [Qnum Qden]; field |]); reflexivity.
