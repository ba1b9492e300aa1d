(* ==== Pools and shared loads, and what becomes of any block when one of its parts fails ==== *)

Section Constructs.
Context {space : Space}.
Implicit Types (X spare first ahead start : life space) (positions units : list (life space)).

(* A spare is of no use to a position if another failed first, or failed at that instant and is ahead in the list. *)
Fixpoint offered spare first ahead positions := match positions with
  | [] => []
  | X :: rest => (X + spare * (first << X) * (ahead @ X))%life :: offered spare first (ahead * X) rest end.
Definition served dormancy positions spare :=
  let first := fold_right (operate oAND) never positions in offered (in_standby dormancy first spare) first never positions.
(* The position of one main, counted from 0, when each spare in turn goes to the position that fails first. *)
Definition shared_spares dormancy mains spares (position : nat) := nth position (fold_left (served dormancy) spares mains) never.

(* X ages c times as fast once [start] has failed: it is X if X <= start, and otherwise start + (X - start) / c. *)
Definition hastened c start X := in_standby (/ c) start (in_standby c never X).
(* Each time that the number of working units falls from m + 1 to m, their speed grows by ((m + 1) / m) ^ exponent. *)
Definition load_sharing (k exponent : nat) units :=
  fold_left (fun X m => hastened ((INR (S m) / INR m) ^ exponent) (k_of_n (S m) units) X) (seq k (length units - k)) (k_of_n k units).
End Constructs.
Arguments shared_spares {space} dormancy%R mains%life spares%life position%nat.
Arguments load_sharing {space} k%nat exponent%nat units%life.

Module Machines.
(* A block as lines, the result first. An operand is the line so many places after the next, and a dormancy is by its number. *)
Inductive gate := Life (j : nat) | Constant (failed : bool) | Gate (o : operator) (a b : N) | Votes (k : nat) (l : list N)
  | Waits (dormancy main spare : N).
Definition operands g := match g with Gate _ a b | Waits _ a b => [a; b] | Votes _ l => l | _ => [] end.

Definition gate_life {space} dormancies (parts below : list (life space)) g := let at' := item always below in match g with
  | Life j => nth j parts never
  | Constant failed => if failed then always else never
  | Gate o a b => operate o (at' a) (at' b)
  | Votes k l => k_of_n k (map at' l)
  | Waits d a b => in_standby (item 0 dormancies d) (at' a) (at' b) end.

(* In a state, each line has failed, will never fail, or fails when its gate says so. Its time is counted from now. *)
Inductive status := Working | Failed | Lasting.
Definition settle s (x : moment) : moment := match s with Working => x | Failed => ALWAYS reals | Lasting => Forever end.

(* What a stretch of time y does to a line that ages at the speed f. It had failed before, fails at the end, or goes on. *)
Inductive fate := Past | Now (f : Q) | Later (f : Q) | Never | Unknown.
Definition status_of o := match o with Past | Now _ => Failed | Never => Lasting | _ => Working end.
Definition rank o : nat := match o with Past => 0 | Now _ => 1 | Later _ => 2 | _ => 3 end.

Definition in_step a b := match a, b with
  | Unknown, _ | _, Unknown => false
  | (Now f | Later f), (Now g | Later g) => Qeq_bool f g
  | _, _ => true end.
Definition fate_of o a b :=
  let open := match a, b with Later _, Later _ => true | _, _ => false end in
  if in_step a b then match o with
  | oAND => if rank a <=? rank b then a else b
  | oOR => if rank a <=? rank b then b else a
  | oAFTER => if open || (rank b <? rank a) then a else Never
  | oBEFORE => if open || (rank a <? rank b) then a else Never
  | oSIMULTANEOUS => if rank a =? rank b then a else Never
  | oINCLUSIVE_AFTER => if rank b <=? rank a then a else Never end%nat else Unknown.
Definition waiting_fate (d : Q) main spare := if Qle_bool 0 d then match main, spare with
  | _, (Past | Never | Unknown) | Past, _ => spare
  | Never, Now g => if Qeq_bool d 0 then Never else Now (g / d)
  | Never, Later g => if Qeq_bool d 0 then Never else Later (g / d)
  | Later f, Now g => if Qeq_bool g (d * f) then Now f else Unknown
  | (Now f | Later f), Later g => if Qeq_bool g (d * f) then Later f else Unknown
  | _, _ => Unknown end else Unknown.

Section Step.
Context (y : R).
(* The time of a line before the stretch, and after it. *)
Definition befalls o (old new : moment) := match o, old, new with
  | Past, At z _, At z' _ => z = 0 /\ z' = 0
  | Now f, At z _, At z' _ => z = Q2R f * y /\ 0 < z /\ z' = 0
  | Later f, At z _, At z' _ => z = Q2R f * y + z' /\ 0 <= Q2R f * y /\ 0 < z'
  | Later f, Forever, Forever => 0 <= Q2R f * y
  | Never, Forever, Forever | Unknown, _, _ => True
  | _, _, _ => False end.

Lemma befalls_settled o z z' : befalls o z z' -> befalls o z (settle (status_of o) z').
Proof. destruct o, z, z'; cbn; tauto. Qed.

Lemma operator_step o a b x x' z z' : befalls a x x' -> befalls b z z' -> let new := on_times reals o x' z' in
  befalls (fate_of o a b) (on_times reals o x z) match o with oAND | oOR => new | _ => settle (status_of (fate_of o a b)) new end.
Proof.
  unfold fate_of. destruct (in_step a b) eqn:Step; [| easy].
  destruct a, x as [x ? |], x' as [x' ? |]; try contradiction; try discriminate; intros A;
  destruct b, z as [z ? |], z' as [z' ? |]; try contradiction; try discriminate; intros B; cbn in A, B;
  try (apply Qeq_bool_eq, Qreals.Qeq_eqR in Step; rewrite <- Step in B);
  destruct o; cbv -[Q2R Rle_dec Rplus Rmult Rle Rlt IZR];
  repeat match goal with |- context [Rle_dec ?a ?b] => lazymatch constr:((a, b)) with context [Rle_dec] => fail
    | _ => destruct (Rle_dec a b) end end; first [exact I | assumption | rewrite <- ?Step; lra].
Qed.

Lemma waiting_step d a b x x' z z' : befalls a x x' -> befalls b z z' -> befalls (waiting_fate d a b)
  (standby_time (Q2R d) x z) (settle (status_of (waiting_fate d a b)) (standby_time (Q2R d) x' z')).
Proof.
  unfold waiting_fate. destruct (Qle_bool 0 d) eqn:D; [| easy]. apply Qle_bool_imp_le, Qreals.Qle_Rle in D.
  rewrite RMicromega.Q2R_0 in D. assert (Inverse : Q2R d = 0 \/ 0 < Q2R d /\ 0 < / Q2R d /\ Q2R d * / Q2R d = 1)
    by (destruct D as [D |]; [right; pose proof (Rinv_0_lt_compat _ D); repeat split; try field |]; lra).
  destruct a, x as [x ? |], x' as [x' ? |]; try contradiction; intros A;
  destruct b, z as [z ? |], z' as [z' ? |]; try contradiction; try exact I; intros B; cbn in A, B;
  try (destruct Qeq_bool eqn:E; [apply Qeq_bool_eq, Qreals.Qeq_eqR in E | apply Qeq_bool_neq in E]); try exact I;
  cbn [standby_time settle status_of];
  repeat match goal with |- context [Rle_dec ?a ?b] => destruct (Rle_dec a b); try (exfalso; lra) end;
  cbn -[Q2R]; try exact I; rewrite ?Qreals.Q2R_div by easy;
  try (assert (Q2R d <> 0) by (rewrite <- RMicromega.Q2R_0; now intros ?%Qreals.eqR_Qeq));
  rewrite ?Qreals.Q2R_mult, ?RMicromega.Q2R_0 in *; try lra; try (rewrite E in B); unfold Rdiv;
  repeat match goal with H : _ /\ _ |- _ => destruct H end; subst;
  (destruct Inverse as [Zero | (? & ? & One)]; [rewrite Zero in *; try lra | ]);
  try (replace (Q2R d * Q2R f * y * / Q2R d) with (Q2R f * y) by (field; lra));
  try (replace ((Q2R d * Q2R f * y + z') * / Q2R d) with (Q2R f * y + z' * / Q2R d) by (field; lra));
  rewrite ?Rmax_right by nra; try lra; nra.
Qed.
End Step.

Section States.
Context (dormancies : list Q).
Definition gate_time (x : nat -> moment) (below : list moment) g : moment := let at' := item (ALWAYS reals) below in
  match g with
  | Life j => x j
  | Constant failed => if failed then ALWAYS reals else Forever
  | Gate o a b => on_times reals o (at' a) (at' b)
  | Votes k l => K_OF_N reals k (map at' l)
  | Waits d a b => standby_time (Q2R (item 0%Q dormancies d)) (at' a) (at' b) end.
Definition gate_fate (part : nat -> fate) below g := let at' := item Past below in match g with
  | Life j => part j
  | Constant failed => if failed then Past else Never
  | Gate o a b => fate_of o (at' a) (at' b)
  | Votes k l => latest (fate_of oAND) (fate_of oOR) Past k (map at' l)
  | Waits d a b => waiting_fate (item 0%Q dormancies d) (at' a) (at' b) end.

Fixpoint line_times x circuit state := match circuit with
  | [] => []
  | g :: rest => let below := line_times x rest (tl state) in settle (hd Working state) (gate_time x below g) :: below end.
Definition time_in circuit state x := item (ALWAYS reals) (line_times x circuit state) 0.
Fixpoint fates part circuit state := match circuit with
  | [] => []
  | g :: rest => let below := fates part rest (tl state) in
      match hd Working state with Working => gate_fate part below g | Failed => Past | Lasting => Never end :: below end.

(* The lines that are sure to have one time in two states. So states may differ in the lines that no longer matter. *)
Fixpoint alike circuit one other := match circuit with
  | [] => []
  | g :: rest => let below := alike rest (tl one) (tl other) in match hd Working one, hd Working other with
      | Working, Working => forallb (item true below) (operands g)
      | Failed, Failed | Lasting, Lasting => true
      | _, _ => false end :: below end.

(* The fate of the whole, if it leads to this new state. *)
Definition leads part circuit state new := let all := fates part circuit state in
  if item true (alike circuit (map status_of all) new) 0 then item Past all 0 else Unknown.

Lemma alike_times x circuit : forall one other n, item true (alike circuit one other) n = true ->
  item (ALWAYS reals) (line_times x circuit one) n = item (ALWAYS reals) (line_times x circuit other) n.
Proof.
  intros one other n. unfold item at 1 2 3. generalize (N.to_nat n). revert one other. clear n.
  induction circuit as [| g rest IH]; intros one other [| n]; try easy; cbn [line_times alike nth]; [| apply IH].
  destruct (hd Working one), (hd Working other); try easy. rewrite forallb_forall. intros All. unfold item in All.
  destruct g; cbn [settle gate_time]; try easy; f_equal; try (apply map_ext_in; intros); apply IH, All; cbn; auto.
Qed.

Context y part (x x' : nat -> moment) (Parts : forall j, befalls y (part j) (x j) (settle (status_of (part j)) (x' j))).

Lemma fates_befall circuit : forall state n, befalls y (nth n (fates part circuit state) Past)
  (nth n (line_times x circuit state) (ALWAYS reals))
  (nth n (line_times x' circuit (map status_of (fates part circuit state))) (ALWAYS reals)).
Proof.
  induction circuit as [| g rest IH]; intros state [| n]; try easy; cbn [line_times fates nth map hd tl]; [| apply IH].
  destruct (hd Working state); try easy. specialize (IH (tl state)).
  destruct g as [j | [|] | o a b | k l | d a b]; cbn [gate_fate gate_time]; try easy; unfold item.
  - apply Parts.
  - generalize (operator_step y o _ _ _ _ _ _ (IH (N.to_nat a)) (IH (N.to_nat b))). destruct o; try easy; apply befalls_settled.
  - apply befalls_settled. unfold K_OF_N, latest. generalize (k - 1)%nat. clear k.
    set (all l m m' := length l = length m /\ length l = length m' /\
      forall k, befalls y (nth k l Past) (nth k m (ALWAYS reals)) (nth k m' (ALWAYS reals))).
    assert (Insert : forall l m m' o z z', all l m m' -> befalls y o z z' -> all (insert (fate_of oAND) (fate_of oOR) o l)
      (insert (AND reals) (OR reals) z m) (insert (AND reals) (OR reals) z' m')).
    { clear. induction l as [| p l IH]; intros [| u m] [| u' m'] o z z' (L & L' & Each) New; try easy.
      - repeat split. now intros [| [|]].
      - destruct (IH m m' _ _ _ (conj (eq_add_S _ _ L) (conj (eq_add_S _ _ L') (fun k => Each (S k))))
          (operator_step y oAND _ _ _ _ _ _ New (Each O))) as (? & ? & Rest).
        repeat split; try now apply eq_S. intros [| k]; [exact (operator_step y oOR _ _ _ _ _ _ New (Each O)) | exact (Rest k)]. }
    refine (proj2 (proj2 (_ : all _ _ _))). induction l as [| a l IHl]; [repeat split; now intros [|] | apply Insert; auto].
  - now apply waiting_step.
Qed.

Theorem leads_sound circuit state new :
  befalls y (leads part circuit state new) (time_in circuit state x) (time_in circuit new x').
Proof.
  unfold leads, time_in. destruct (item true _ _) eqn:Alike; [| easy]. rewrite <- (alike_times x' _ _ _ _ Alike).
  apply fates_befall.
Qed.
End States.

Lemma time_at_first {space} dormancies (parts : list (life space)) circuit w :
  item always (run (gate_life (map Q2R dormancies) parts) circuit) 0 w = time_in dormancies circuit [] (fun j => nth j parts never w).
Proof.
  unfold time_in. enough (All : forall n, nth n (run (gate_life (map Q2R dormancies) parts) circuit) always w =
    nth n (line_times dormancies (fun j => nth j parts never w) circuit []) (ALWAYS reals)) by apply All.
  induction circuit as [| g rest IH]; intros [| n]; try easy; [| apply IH].
  destruct g as [j | [|] | o a b | k l | d a b]; try easy; cbn [run line_times nth settle hd tl gate_life gate_time];
    unfold operate, k_of_n, in_standby, item; rewrite ?IH; try easy.
  - rewrite map_map. f_equal. apply map_ext. intros. apply IH.
  - now rewrite <- RMicromega.Q2R_0, map_nth.
Qed.
End Machines.
