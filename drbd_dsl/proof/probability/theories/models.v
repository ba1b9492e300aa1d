(* ==== From a model to its formula ====

   A model is a diagram over independent sources. Python proposes a formula for it, and [by_formula] turns a check that
   Coq runs into the theorem that the formula is the model's reliability. *)

(* A group of lives as the bits of a number. *)
Definition members (bits : N) : group := fun i => N.testbit bits (N.of_nat i) = true.
Definition joined (g h : N) := if (N.land g h =? 0)%N then Some (N.lor g h) else None.

Lemma joined_groups g h k : joined g h = Some k ->
  apart (members g) (members h) /\ forall i, members g i \/ members h i -> members k i.
Proof.
  unfold joined, members. destruct (N.eqb_spec (N.land g h) 0) as [Zero |]; intros [= <-]. split; intros i.
  - intros G H. generalize (N.land_spec g h (N.of_nat i)). now rewrite Zero, G, H.
  - rewrite N.lor_spec. apply orb_true_iff.
Qed.

(* A source is one life with its reliability, or two whose order matters, with the chances of their [situations]. *)
Inductive source (S : Space) :=
  | Single (bits : N) (X : life S) (reliability : R)
  | Pair (bits : N) (Y Z : life S) (chances : list R).
Arguments Single {S}. Arguments Pair {S}.

Inductive pair_term := Main | Second | Dead | Immortal | Apply (o : operator) (a b : pair_term).

(* [Part s] is the only or the main life of source s, and [Voting k] works while more than k do. *)
Inductive diagram :=
  | Broken | Perfect | Piece (n : N) | Part (s : N) | Ordered (s : N) (e : pair_term)
  | Series (a b : diagram) | Parallel (a b : diagram) | Voting (k : nat) (l : list diagram).

(* [Pivot] conditions on its first operand, and [Cases] on the situation of a pair. *)
Inductive formula :=
  | Impossible | Certain | Named (n : N) | Works (s : N) | Both (a b : formula) | Either (a b : formula)
  | Pivot (a b c : formula) | Cases (s : N) (c0 c1 c2 c3 c4 c5 : formula).

Section Value.
Context {V} (zero one : V) (add sub mul : V -> V -> V) (chances : list (list V)) (named : list V).
Fixpoint formula_value f := match f with
  | Impossible => zero
  | Certain => one
  | Named n => item zero named n
  | Works s => item zero (item [one] chances s) 0
  | Both a b => mul (formula_value a) (formula_value b)
  | Either a b => sub one (mul (sub one (formula_value a)) (sub one (formula_value b)))
  | Pivot a b c => let p := formula_value a in add (mul p (formula_value b)) (mul (sub one p) (formula_value c))
  | Cases s c0 c1 c2 c3 c4 c5 =>
      let case n x := mul (item zero (item [one] chances s) n) x in
      add (add (add (add (add (case 0%N (formula_value c0)) (case 1%N (formula_value c1))) (case 2%N (formula_value c2)))
        (case 3%N (formula_value c3))) (case 4%N (formula_value c4))) (case 5%N (formula_value c5)) end.
End Value.
Definition real_value := formula_value 0 1 Rplus Rminus Rmult.

(* ---- Whether a term over a pair works is decided by the pair's situation. ---- *)

Fixpoint quoted (e : pair_term) : term := match e with
  | Main => Atom 0 | Second => Atom 1 | Dead => Ends true | Immortal => Ends false
  | Apply o a b => Op o (quoted a) (quoted b) end.

Definition by_situation {V} (choose : V -> V -> V -> V) (y z y_first z_first c0 c1 c2 c3 c4 c5 : V) :=
  choose y (choose z c0 c1) (choose z c2 (choose y_first c3 (choose z_first c4 c5))).
Definition if_bool (a b c : bool) := if a then b else c.

(* It is read off at one example of each situation: times from 1 to 4, where the present is 2 and never is 5. *)
Definition by_examples {V} (known : bool -> V) (e : pair_term) (select : V -> V -> V -> V -> V -> V -> V) :=
  let at_times y z := known (2 <? value (on_ranks 5) 0 5 [y; z] (quoted e))%nat in
  (select (at_times 3 4) (at_times 3 1) (at_times 1 3) (at_times 1 2) (at_times 2 1) (at_times 1 1))%nat.

Definition as_the_examples e (earlier : term -> term -> bool) := let now := Atom 2 in
  if earlier now (Ends false) then
    Bool.eqb (earlier now (quoted e)) (by_examples (fun b => b) e
      (by_situation if_bool (earlier now (Atom 0)) (earlier now (Atom 1)) (earlier (Atom 0) (Atom 1)) (earlier (Atom 1) (Atom 0))))
  else true.

(* The check that the examples speak for every ordering of the two times, the present and the two ends. *)
Definition on_ranks_too e k ranks := let rank := value (on_ranks k) 0%nat k ranks in
  as_the_examples e (fun a b => negb (rank b <=? rank a)%nat).
Notation settled e := (orderings (on_ranks_too e) 3 1 []).

Fixpoint pair_life {S} (Y Z : life S) e : life S := match e with
  | Main => Y | Second => Z | Dead => always | Immortal => never
  | Apply o a b => operate o (pair_life Y Z a) (pair_life Y Z b) end.

Lemma settled_sound {S} (Y Z : life S) e t w : 0 <= t -> settled e = true -> works (pair_life Y Z e) t w =
  by_examples (fun b => b) e (by_situation if_bool (works Y t w) (works Z t w) (precedes Y Z w) (precedes Z Y w)).
Proof.
  intros T Settled. set (time_of := value (on_times reals) (ALWAYS reals) (NEVER reals) [Y w; Z w; At t T]).
  assert (Ends : scale reals (fun i => if (i =? 0)%nat then ALWAYS reals else NEVER reals) 1).
  { repeat split. intros i j ?. replace i with 0%nat by lia. now replace j with 1%nat by lia. }
  destruct (orderings_cover reals (on_ranks_too e) [At t T; Z w; Y w] _ _ [] [] Ends (Forall2_nil _) Settled)
    as (g & k & ranks & Scale & Ranks & Check).
  pose proof (value_ranked reals g k ranks _ Scale Ranks) as Ranked. cbv beta zeta delta [on_ranks_too] in Check.
  replace (fun a b => negb _) with (fun a b => negb (no_later (time_of b) (time_of a))) in Check
    by (extensionality a; extensionality b; f_equal; exact (scale_le reals _ _ _ _ _ _ Scale (Ranked b) (Ranked a))).
  apply eqb_prop in Check. change (time_of (Atom 2)) with (At t T) in Check. cbn [no_later] in Check.
  rewrite !negb_involutive in Check. etransitivity; [| exact Check]. unfold works. f_equal.
  clear. induction e; cbn [pair_life quoted]; try easy. unfold operate. now rewrite IHe1, IHe2.
Qed.

(* ---- Both as logic, over four tests for each source. ---- *)

Definition main_works (s : N) := Test (N.succ_pos s)~1~1.
Definition situation_is (s : N) := let v := N.succ_pos s in
  by_situation If (main_works s) (Test v~1~0) (Test v~0~1) (Test v~0~0).

Fixpoint diagram_logic d := match d with
  | Broken => Truth false
  | Perfect => Truth true
  | Piece n => Line n
  | Part s => main_works s
  | Ordered s e => by_examples Truth e (situation_is s)
  | Series a b => If (diagram_logic a) (diagram_logic b) (Truth false)
  | Parallel a b => If (diagram_logic a) (Truth true) (diagram_logic b)
  | Voting k l => MoreThan k (map diagram_logic l) end.

Fixpoint formula_logic f := match f with
  | Impossible => Truth false
  | Certain => Truth true
  | Named n => Line n
  | Works s => main_works s
  | Both a b => If (formula_logic a) (formula_logic b) (Truth false)
  | Either a b => If (formula_logic a) (Truth true) (formula_logic b)
  | Pivot a b c => If (formula_logic a) (formula_logic b) (formula_logic c)
  | Cases s c0 c1 c2 c3 c4 c5 => situation_is s
      (formula_logic c0) (formula_logic c1) (formula_logic c2) (formula_logic c3) (formula_logic c4) (formula_logic c5) end.

(* ---- The check. ---- *)

Fixpoint all_settled d := match d with
  | Ordered _ e => settled e
  | Series a b | Parallel a b => all_settled a && all_settled b
  | Voting _ l => forallb all_settled l
  | _ => true end.

Inductive shape := OneLife (bits : N) | TwoLives (bits : N).
Definition combined (f : N -> N -> option N) a b := match a, b with Some g, Some h => f g h | _, _ => None end.
Definition merged := combined (fun g h => Some (N.lor g h)).

(* The lives that a formula depends on, or None if it multiplies two chances that depend on the same life. *)
Definition support (shapes : list shape) (named : list (option N)) := fix support f := match f with
  | Impossible | Certain => Some 0%N
  | Named n => item None named n
  | Works s => match item (OneLife 0) shapes s with OneLife g => Some g | _ => None end
  | Both a b | Either a b => combined joined (support a) (support b)
  | Pivot a b c => combined joined (support a) (merged (support b) (support c))
  | Cases s c0 c1 c2 c3 c4 c5 => combined joined (match item (OneLife 0) shapes s with TwoLives g => Some g | _ => None end)
      (merged (support c0) (merged (support c1) (merged (support c2) (merged (support c3) (merged (support c4) (support c5))))))
  end.

Definition verdict shapes (model : list diagram) (formulas : list formula) : option N :=
  if forallb all_settled model
     && Decisions.equal (4 * length shapes + 1) (map diagram_logic model) (map formula_logic formulas)
  then hd None (run (support shapes) formulas) else None.

(* Each value is that of its line. Unlike [run], this can be checked without writing out a shared line at each use. *)
Fixpoint stepwise {E V} (evaluate : list V -> E -> V) lines values := match lines with
  | [] => []
  | line :: lines => evaluate (tl values) line :: stepwise evaluate lines (tl values) end.
Definition defines {E V} (evaluate : list V -> E -> V) lines values := stepwise evaluate lines values = values.

Lemma defines_run {E V} (evaluate : list V -> E -> V) lines : forall values,
  defines evaluate lines values -> run evaluate lines = values.
Proof. induction lines as [| ? ? IH]; intros [| x values]; try easy. intros [= <- Rest%IH]. cbn. now rewrite Rest. Qed.

Section Models.
Context {S : Space} (lives : list (life S)) (Independent : independent lives) (t : R) (T : 0 <= t).
Notation chance_in g := (chance lives (members g)).

Definition valid (s : source S) := match s with
  | Single g X r => chance_in g (works X t) r
  | Pair g Y Z chances => List.Forall2 (chance_in g) (situations Y Z t) chances end.
Definition shape_of (s : source S) := match s with Single g _ _ => OneLife g | Pair g _ _ _ => TwoLives g end.
Definition chances_of (s : source S) := match s with Single _ _ r => [r] | Pair _ _ _ chances => chances end.
Definition main_of (s : source S) := match s with Single _ Y _ | Pair _ Y _ _ => Y end.
Definition second_of (s : source S) := match s with Single _ Z _ | Pair _ _ Z _ => Z end.

Context (sources : list (source S)).
Notation source_at := (item (Single 0 never 1) sources).

Definition diagram_life (pieces : list (life S)) := fix diagram_life d : life S := match d with
  | Broken => always
  | Perfect => never
  | Piece n => item always pieces n
  | Part s => main_of (source_at s)
  | Ordered s e => pair_life (main_of (source_at s)) (second_of (source_at s)) e
  | Series a b => (diagram_life a * diagram_life b)%life
  | Parallel a b => (diagram_life a + diagram_life b)%life
  | Voting k l => k_of_n (Datatypes.S k) (map diagram_life l) end.

Definition tests (w : S) (v : positive) :=
  let Y v := main_of (source_at (Pos.pred_N v)) in let Z v := second_of (source_at (Pos.pred_N v)) in
  match v with
  | v~1~1 => works (Y v) t w | v~1~0 => works (Z v) t w
  | v~0~1 => precedes (Y v) (Z v) w | v~0~0 => precedes (Z v) (Y v) w | _ => false end%positive.

Lemma diagram_logic_sound w model : forallb all_settled model = true ->
  map (fun X => works X t w) (run diagram_life model) = run (holds (tests w)) (map diagram_logic model).
Proof.
  induction model as [| d rest IH]; [easy |]. intros [Settled Rest%IH]%andb_prop. cbn [run map]. rewrite <- Rest. f_equal.
  generalize (run diagram_life rest). intros pieces. pose proof (equal_f (works_always t T) w) as Dead.
  clear IH Rest. revert d Settled. fix IH 1. intros [| | n | s | s e | a b | a b | k l] Settled.
  - exact Dead.
  - reflexivity.
  - cbn. unfold item. rewrite <- (map_nth (fun X => works X t w)). now rewrite Dead.
  - cbn. now rewrite N.pos_pred_succ.
  - cbn [diagram_life]. rewrite settled_sound by easy. cbv [diagram_logic by_examples situation_is by_situation main_works holds tests].
    now rewrite N.pos_pred_succ.
  - apply andb_prop in Settled as [A%IH B%IH]. cbn [diagram_life diagram_logic holds]. now rewrite works_and, <- A, <- B.
  - apply andb_prop in Settled as [A%IH B%IH]. cbn [diagram_life diagram_logic holds]. now rewrite works_or, <- A, <- B.
  - etransitivity; [now apply later_K_OF_N |]. cbn [diagram_logic holds]. do 2 f_equal. cbn [all_settled] in Settled.
    induction l as [| d l IHl]; [easy |]. apply andb_prop in Settled as [D%IH L%IHl]. cbn [map]. now f_equal.
Qed.

(* The chance of a set, if its support is known. *)
Let known (bits : option N) (A : set S) p := forall g, bits = Some g -> chance_in g A p.

Lemma known_as bits A B p q : known bits A p -> A = B -> p = q -> known bits B q.
Proof. now intros ? <- <-. Qed.

Lemma known_complement bits A p : known bits A p -> known bits (! A) (1 - p).
Proof. intros H g ?. now apply chance_complement, H. Qed.

Lemma known_union bits A B p q : known bits A p -> known bits B q -> subset A (! B) -> known bits (union A B) (p + q).
Proof. intros HA HB ? g ?. apply chance_union; auto. Qed.

Lemma known_meet a b A B p q : known a A p -> known b B q -> known (combined joined a b) (A & B) (p * q).
Proof. destruct a as [g |], b as [h |]; try easy. intros HA HB k []%joined_groups. eapply chance_meet; eauto. Qed.

Lemma known_merged a b A p : known a A p \/ known b A p -> known (merged a b) A p.
Proof.
  destruct a as [g |], b as [h |]; try easy. intros [H | H] k [= <-]; apply (chance_wider _ _ _ _ _ (H _ eq_refl));
    unfold members; intros i Member; rewrite N.lor_spec, Member; auto using orb_true_r.
Qed.

Context (Valid : List.Forall valid sources).

Lemma valid_at s : valid (source_at s).
Proof.
  unfold item. destruct (nth_in_or_default (N.to_nat s) sources (Single 0 never 1)) as [In | ->].
  - now apply (proj1 (Forall_forall _ _) Valid).
  - now apply chance_everything.
Qed.

Lemma formula_sound formulas : forall n,
  known (nth n (run (support (map shape_of sources)) formulas) None)
    (fun w => nth n (run (holds (tests w)) (map formula_logic formulas)) false)
    (nth n (run (real_value (map chances_of sources)) formulas) 0).
Proof.
  induction formulas as [| f rest Earlier]; intros [| n]; try easy; [| apply Earlier]. cbn [run map nth].
  set (set_of f w := holds (tests w) (run (holds (tests w)) (map formula_logic rest)) (formula_logic f)).
  change (fun w => holds _ _ (formula_logic f)) with (set_of f).
  pose (support_of := support (map shape_of sources) (run (support (map shape_of sources)) rest)).
  assert (Sure : known (Some 0%N) everything 1) by (intros g _; now apply chance_everything).
  assert (Shape : forall s, item (OneLife 0) (map shape_of sources) s = shape_of (source_at s))
    by (intros; apply (map_nth shape_of _ (Single 0 never 1))).
  assert (Chances : forall s, item [1] (map chances_of sources) s = chances_of (source_at s))
    by (intros; apply (map_nth chances_of _ (Single 0 never 1))).
  unfold real_value. induction f as [| | n | s | a A b B | a A b B | a A b B c C | s c0 C0 c1 C1 c2 C2 c3 C3 c4 C4 c5 C5];
    cbn [support formula_value].
  - apply (known_as _ _ _ _ _ (known_complement _ _ _ Sure)); [easy | ring].
  - exact Sure.
  - apply Earlier.
  - unfold set_of. cbn [formula_logic main_works holds tests]. rewrite N.pos_pred_succ, Shape, Chances.
    pose proof (valid_at s). destruct (source_at s); now intros ? [= <-].
  - exact (known_meet _ _ _ _ _ _ A B).
  - eapply known_as; [apply known_complement, known_meet; apply known_complement; eassumption | | easy].
    change (set_of (Either a b)) with (union (set_of a) (set_of b)). truth_table.
  - pose proof (known_meet _ _ _ _ _ _ A (known_merged _ _ _ _ (or_introl B : _ \/ known (support_of c) _ _))) as Then.
    pose proof (known_meet _ _ _ _ _ _ (known_complement _ _ _ A)
      (known_merged _ _ _ _ (or_intror C : known (support_of b) _ _ \/ _))) as Else.
    eapply known_as; [apply (known_union _ _ _ _ _ Then Else) | | easy]; clear;
      [| change (set_of (Pivot a b c)) with (fun w => if set_of a w then set_of b w else set_of c w)]; truth_table.
  - rewrite Shape, Chances.
    replace (set_of (Cases _ _ _ _ _ _ _)) with (fun w => let Y := main_of (source_at s) in let Z := second_of (source_at s) in
      by_situation if_bool (works Y t w) (works Z t w) (precedes Y Z w) (precedes Z Y w)
        (set_of c0 w) (set_of c1 w) (set_of c2 w) (set_of c3 w) (set_of c4 w) (set_of c5 w))
      by (unfold set_of; cbn [formula_logic situation_is by_situation main_works holds tests]; now rewrite N.pos_pred_succ).
    pose proof (valid_at s) as Situations. destruct (source_at s) as [| g Y Z chances]; [easy |].
    assert (Situation : forall n, known (Some g) (nth n (situations Y Z t) (! everything)) (nth n chances 0)).
    { cbn [valid] in Situations. clear - Situations Independent. induction Situations as [| ? ? ? ? ? ? IH]; intros [| n];
        try apply IH; intros ? [= <-]; try easy;
        (eapply chance_as; [apply chance_complement, chance_everything | | cbn; ring]; easy). }
    cbn [shape_of chances_of main_of second_of]. eapply known_as; [| | reflexivity].
    { let rec each_case := first [ eapply known_union; [each_case | each_case |]
                                 | eapply known_meet; [apply Situation | eauto 12 using known_merged] ] in each_case.
      all: clearbody set_of; clear; cbv [nth situations N.to_nat Pos.to_nat Pos.iter_op Nat.add]; truth_table. }
    clearbody set_of. clear. cbv [nth situations N.to_nat Pos.to_nat Pos.iter_op Nat.add by_situation if_bool]. truth_table.
Qed.

Theorem by_formula shapes model formulas g block pieces :
  map shape_of sources = shapes -> verdict shapes model formulas = Some g -> defines diagram_life model (block :: pieces) ->
  chance_in g (works block t) (nth 0 (run (real_value (map chances_of sources)) formulas) 0).
Proof.
  unfold verdict. intros <- Verdict Model%defines_run. destruct (_ && _) eqn:Check; [| easy].
  apply andb_prop in Check as [Settled Equal].
  eapply chance_as; [apply (formula_sound formulas 0); now destruct run | | easy].
  extensionality w. generalize (Decisions.equal_sound _ _ _ (tests w) Equal).
  rewrite <- diagram_logic_sound, Model by easy. now destruct (run _ (map formula_logic formulas)).
Qed.
End Models.
