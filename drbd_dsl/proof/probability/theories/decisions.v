(* ==== Whether two Boolean circuits are equal, by decision diagrams that Coq builds itself ====

   This repeats on purpose what the Python side has done, so that nothing of that needs to be trusted. *)

Require Export FMapPositive.

(* A circuit is a list of lines, the result first. [Line n] is the line n places after the next. *)
Fixpoint run {E V} (evaluate : list V -> E -> V) (lines : list E) : list V :=
  match lines with [] => [] | line :: rest => let values := run evaluate rest in evaluate values line :: values end.
Definition item {V} (default : V) (l : list V) (n : N) := nth (N.to_nat n) l default.

Inductive logic :=
  Truth (b : bool) | Line (n : N) | Test (v : positive) | If (a b c : logic) | MoreThan (k : nat) (l : list logic).

Definition holds (test : positive -> bool) (lines : list bool) := fix holds e := match e with
  | Truth b => b
  | Line n => item false lines n
  | Test v => test v
  | If a b c => if holds a then holds b else holds c
  | MoreThan k l => (k <? how_many (map holds l))%nat end.

Module Decisions.
Local Open Scope positive_scope.
Notation table := PositiveMap.t.

(* A diagram is a number: no, yes, v~0~0 for the test v, or m~1 for node m. The greatest test is asked first. *)
Notation no := 1.
Notation yes := 2.
Definition choice : Type := positive * positive * positive.
Record store := {
  fresh : positive;
  made : list (positive * choice);
  nodes : table choice;
  answers : table (table (table positive)) }.

Definition builder A := store -> A * store.
Definition give {A} (x : A) : builder A := fun s => (x, s).
Definition bind {A B} (m : builder A) (f : A -> builder B) : builder B := fun s => let (x, s) := m s in f x s.
Local Notation "x <- m ;; f" := (bind m (fun x => f)) (at level 61, m at next level, right associativity).

Definition inner {A} k (t : table (table A)) :=
  match PositiveMap.find k t with Some u => u | None => PositiveMap.empty A end.
Definition answer t (q : choice) : option positive := let '(a, b, c) := q in PositiveMap.find c (inner b (inner a t)).
Definition with_answer t (q : choice) (r : positive) := let '(a, b, c) := q in
  PositiveMap.add a (PositiveMap.add b (PositiveMap.add c r (inner b (inner a t))) (inner a t)) t.

Definition new_node q : builder positive := fun s => let m := fresh s in
  (m~1, Build_store (Pos.succ m) ((m, q) :: made s) (PositiveMap.add m q (nodes s)) (answers s)).

Definition opened n : builder choice := fun s =>
  (match n with m~1 => match PositiveMap.find m (nodes s) with Some q => q | None => (n, yes, no) end
   | _ => (n, yes, no) end, s).

(* "If a then b else c", with [work] done only if the answer is neither plain nor known. *)
Definition unless_known (q : choice) (work : builder positive) : builder positive := fun s =>
  let '(a, b, c) := q in
  if a =? yes then (b, s) else if (a =? no) || (b =? c) then (c, s) else if (b =? yes) && (c =? no) then (a, s) else
  match answer (answers s) q with
  | Some r => (r, s)
  | None => let (r, s) := work s in (r, Build_store (fresh s) (made s) (nodes s) (with_answer (answers s) q r)) end.

Definition asks (q : choice) := fst (fst q).
Definition cofactor top (side : bool) n (q : choice) := if asks q =? top then if side then snd (fst q) else snd q else n.

Fixpoint choose (depth : nat) a b c : builder positive := unless_known (a, b, c) match depth with
  | O => new_node (a, b, c)
  | S depth =>
      A <- opened a ;; B <- opened b ;; C <- opened c ;;
      let top := Pos.max (asks A) (Pos.max (asks B) (asks C)) in
      high <- choose depth (cofactor top true a A) (cofactor top true b B) (cofactor top true c C) ;;
      low <- choose depth (cofactor top false a A) (cofactor top false b B) (cofactor top false c C) ;;
      unless_known (top, high, low) (new_node (top, high, low)) end.

Section Building.
Context (depth : nat).

(* A row says whether more than 0, 1, 2... operands hold. This counts one more operand. *)
Fixpoint count_in x fewer (row : list positive) : builder (list positive) := match row with
  | [] => give []
  | r :: row => y <- choose depth x fewer r ;; rest <- count_in x r row ;; give (y :: rest) end.
Fixpoint count k (operands : list (positive * positive)) : builder (list positive) := match operands with
  | [] => give (repeat no (S k))
  | (_, x) :: rest => row <- count k rest ;; count_in x yes row end.

(* Counting is quick only if each operand is asked before those already counted. *)
Fixpoint in_order (x : positive * positive) l := match l with
  | y :: rest => if fst x <? fst y then y :: in_order x rest else x :: l
  | [] => [x] end.

Definition build (lines : list positive) := fix build e : builder positive := match e with
  | Truth b => give (if b then yes else no)
  | Line n => give (item no lines n)
  | Test v => give v~0~0
  | If a b c => a <- build a ;; b <- build b ;; c <- build c ;; choose depth a b c
  | MoreThan k l =>
      operands <- fold_right (fun e others => x <- build e ;; q <- opened x ;; l <- others ;; give (in_order (asks q, x) l))
        (give []) l ;;
      row <- count k operands ;; give (nth k row no) end.

Fixpoint build_lines (circuit : list logic) : builder (list positive) := match circuit with
  | [] => give []
  | e :: rest => lines <- build_lines rest ;; x <- build lines e ;; give (x :: lines) end.
End Building.

Definition older bound n := match n with m~1 => m <? bound | _ => true end.
Fixpoint acyclic bound (l : list (positive * choice)) := match l with
  | [] => true
  | (m, (a, b, c)) :: rest => (m <? bound) && older m a && older m b && older m c && acyclic m rest end.

(* [depth] only has to exceed the number of tests. *)
Definition equal depth (one other : list logic) : bool :=
  let empty := Build_store 1 [] (PositiveMap.empty _) (PositiveMap.empty _) in
  let (same, s) := (x <- build_lines depth one ;; y <- build_lines depth other ;; give (hd no x =? hd no y)) empty in
  same && acyclic (fresh s) (made s).

(* Soundness. Take any truth values for the diagrams that agree with all the nodes that are ever made. *)
Section Sound.
Context (truth : positive -> bool) (No : truth no = false) (Yes : truth yes = true).
Definition chosen (q : choice) := let '(a, b, c) := q in if truth a then truth b else truth c.
Definition agrees l := List.Forall (fun node => truth (fst node)~1 = chosen (snd node)) l.
Definition reliable s := (forall m q, PositiveMap.find m (nodes s) = Some q -> truth m~1 = chosen q) /\
  forall q r, answer (answers s) q = Some r -> truth r = chosen q.
Definition gives {A} (m : builder A) (Q : A -> Prop) := forall s,
  agrees (made (snd (m s))) -> agrees (made s) /\ (reliable s -> reliable (snd (m s)) /\ Q (fst (m s))).

Lemma give_gives {A} (x : A) (Q : A -> Prop) : Q x -> gives (give x) Q.
Proof. easy. Qed.

Lemma gives_weaker {A} (m : builder A) (Q Q' : A -> Prop) : gives m Q -> (forall x, Q x -> Q' x) -> gives m Q'.
Proof. intros M Sub s. specialize (M s). intuition. Qed.

Lemma bind_gives {A B} (m : builder A) (f : A -> builder B) Q (Q' : B -> Prop) :
  gives m Q -> (forall x, gives (f x) (fun y => Q x -> Q' y)) -> gives (bind m f) Q'.
Proof. intros M F s. specialize (M s). unfold bind. destruct (m s) as [x s']. specialize (F x s'). cbn in *. tauto. Qed.

Lemma new_node_gives q : gives (new_node q) (fun r => truth r = chosen q).
Proof.
  intros s [New Old]%Forall_cons_iff. split; [easy |]. intros [Nodes Answers]. repeat split; try easy.
  intros m q'. cbn. rewrite PositiveMapAdditionalFacts.gsspec.
  destruct PositiveMap.E.eq_dec as [-> |]; [now intros [= <-] | apply Nodes].
Qed.

Lemma opened_gives n : gives (opened n) (fun q => truth n = chosen q).
Proof.
  assert (truth n = chosen (n, yes, no)) by (cbn; now destruct (truth n)).
  intros s ?. split; [easy |]. intros Reliable. split; [easy |]. destruct n; try easy. cbn [opened fst].
  destruct (PositiveMap.find n (nodes s)) eqn:Found; [exact (proj1 Reliable _ _ Found) | easy].
Qed.

Lemma answer_added t q r q' r' : answer (with_answer t q r) q' = Some r' -> (q', r') = (q, r) \/ answer t q' = Some r'.
Proof.
  destruct q as [[a b] c], q' as [[a' b'] c']. unfold answer, with_answer, inner.
  repeat (rewrite PositiveMapAdditionalFacts.gsspec; destruct PositiveMap.E.eq_dec as [-> |]; [| now right]).
  left. congruence.
Qed.

Lemma unless_known_gives q work :
  gives work (fun r => truth r = chosen q) -> gives (unless_known q work) (fun r => truth r = chosen q).
Proof.
  intros Work s. specialize (Work s). destruct q as [[a b] c]. unfold unless_known.
  destruct (Pos.eqb_spec a yes) as [-> | _]; [cbn; now rewrite Yes |].
  destruct (Pos.eqb_spec a no) as [-> | _]; [cbn; now rewrite No |].
  destruct (Pos.eqb_spec b c) as [-> | _]; [cbn; now destruct (truth a) |]. cbn [orb].
  destruct (_ && _) eqn:Plain; [apply andb_prop in Plain as [->%Pos.eqb_eq ->%Pos.eqb_eq]; cbn; now destruct (truth a) |].
  destruct answer eqn:Known; [split; [| intros Reliable; split; [| apply Reliable]]; easy |].
  destruct (work s) as [r s']. intros [? Then]%Work. split; [easy |]. intros [[Nodes Answers] ?]%Then.
  repeat split; try easy. intros q' r' [[= -> ->] | ?]%(answer_added _ (a, b, c)); auto.
Qed.

Lemma cofactor_truth top n q : truth n = chosen q -> truth (cofactor top (truth top) n q) = truth n.
Proof. destruct q as [[a b] c]. unfold cofactor. cbn. destruct (Pos.eqb_spec a top) as [-> |]; now destruct (truth top). Qed.

Tactic Notation "step" uconstr(fact) "as" ident(x) := eapply bind_gives; [apply fact | intros x].

Lemma choose_gives depth : forall a b c, gives (choose depth a b c) (fun r => truth r = chosen (a, b, c)).
Proof.
  induction depth as [| depth IH]; intros a b c; apply unless_known_gives; [apply new_node_gives |].
  step opened_gives as A. step opened_gives as B. step opened_gives as C. cbv zeta. set (top := Pos.max _ _).
  step IH as high. step IH as low. eapply gives_weaker; [apply unless_known_gives, new_node_gives |].
  intros r -> Low High HC%(cofactor_truth top) HB%(cofactor_truth top) HA%(cofactor_truth top).
  cbn [chosen] in *. rewrite <- HA, <- HB, <- HC. now destruct (truth top).
Qed.

Definition counts n from (row : list positive) := map truth row = map (fun j => j <? n)%nat (seq from (length row)).

Lemma count_in_gives depth x n row : forall fewer from, gives (count_in depth x fewer row) (fun new =>
  length new = length row /\ (truth fewer = (from <=? n)%nat -> counts n from row -> counts (Nat.b2n (truth x) + n) from new)).
Proof.
  induction row as [| r row IH]; intros fewer from; [now apply give_gives |]. cbn [count_in].
  step choose_gives as y. step (IH r (S from)) as rest. apply give_gives. intros [Length Rest] Y.
  split; [cbn; congruence |]. unfold counts in *. cbn [map length seq]. intros Fewer [= Head Tail].
  f_equal; [| now apply Rest]. rewrite Y. cbn [chosen]. now destruct (truth x).
Qed.

Definition tally (operands : list (positive * positive)) := how_many (map (fun x => truth (snd x)) operands).

Lemma count_gives depth k operands :
  gives (count depth k operands) (fun row => length row = S k /\ counts (tally operands) 0 row).
Proof.
  induction operands as [| [top x] rest IH].
  - apply give_gives. split; [apply repeat_length |]. unfold counts. generalize 0%nat.
    induction (S k); intros; cbn; f_equal; auto.
  - cbn [count]. step IH as row. eapply gives_weaker; [apply (count_in_gives _ _ (tally rest) _ _ 0%nat) |].
    intros new [-> ?] []. auto.
Qed.

Lemma tally_in_order x l : tally (in_order x l) = tally (x :: l).
Proof. unfold tally. induction l as [| y l IH]; [easy |]. cbn [in_order]. destruct (_ <? _); cbn in *; lia. Qed.

Lemma build_gives depth lines : forall e,
  gives (build depth lines e) (fun r => truth r = holds (fun v => truth v~0~0) (map truth lines) e).
Proof.
  fix IH 1. intros [[|] | n | v | a b c | k l]; try now apply give_gives.
  - apply give_gives. cbn. unfold item. now rewrite <- No, map_nth.
  - cbn [build]. step IH as x. step IH as y. step IH as z. eapply gives_weaker; [apply choose_gives |].
    cbn. now intros r -> -> -> ->.
  - cbn [build]. apply (bind_gives _ _ (fun operands =>
      tally operands = how_many (map (holds (fun v => truth v~0~0) (map truth lines)) l))).
    + induction l as [| e l IHl]; [now apply give_gives |]. cbn [fold_right].
      step IH as x. step opened_gives as q. step IHl as others. apply give_gives.
      rewrite tally_in_order. cbn [map how_many]. now intros <- _ <-.
    + intros operands. step count_gives as row. apply give_gives. cbn [holds]. intros [Length Counts] <-.
      rewrite <- (map_nth truth), Counts, Length.
      rewrite (nth_indep _ _ (0 <? tally operands)%nat) by (rewrite map_length, seq_length; lia).
      now rewrite (map_nth (fun j => j <? tally operands)%nat), seq_nth by lia.
Qed.

Lemma build_lines_gives depth circuit :
  gives (build_lines depth circuit) (fun lines => map truth lines = run (holds (fun v => truth v~0~0)) circuit).
Proof.
  induction circuit as [| e rest IH]; [now apply give_gives |]. cbn [build_lines].
  step IH as lines. step build_gives as x. apply give_gives. cbn. now intros -> ->.
Qed.
End Sound.

(* There are such truth values, as each node refers only to older ones. *)
Lemma truth_exists test l : forall bound, acyclic bound l = true -> exists truth,
  truth no = false /\ truth yes = true /\ (fun v => truth v~0~0) = test /\
  forall other, (forall n, older bound n = true -> other n = truth n) -> agrees other l.
Proof.
  induction l as [| [m [[a b] c]] l IH]; intros bound Acyclic.
  - exists (fun n => match n with v~0~0 => test v | yes => true | _ => false end). repeat constructor.
  - cbn [acyclic] in Acyclic. rewrite !andb_true_iff in Acyclic.
    destruct Acyclic as ((((M & A) & B) & C) & (truth & ? & ? & ? & Agrees)%IH).
    exists (fun n => if n =? m~1 then chosen truth (a, b, c) else truth n). repeat split; try easy. intros other Same.
    assert (Old : forall n, older m n = true -> other n = truth n).
    { intros n Older. rewrite Same; destruct n; try easy; cbn in *; rewrite Pos.ltb_lt in *; [| lia].
      destruct (Pos.eqb_spec n m); [lia | easy]. }
    constructor; [| now apply Agrees]. cbn [fst snd]. rewrite Same, Pos.eqb_refl by easy. cbn. now rewrite !Old.
Qed.

Lemma equal_sound depth one other test : equal depth one other = true ->
  hd false (run (holds test) one) = hd false (run (holds test) other).
Proof.
  unfold equal. set (both := bind _ _). set (empty := Build_store _ _ _ _). destruct (both empty) as [same s] eqn:Result.
  intros [-> (truth & No & Yes & <- & Agrees)%(truth_exists test)]%andb_prop.
  assert (Gives : gives truth both (fun same => same = true ->
    hd false (run (holds (fun v => truth v~0~0)) one) = hd false (run (holds (fun v => truth v~0~0)) other))).
  { do 2 (eapply bind_gives; [now apply build_lines_gives | intro]). apply give_gives.
    intros <- <- Same%Pos.eqb_eq%(f_equal truth). destruct x, x0; cbn in *; congruence. }
  specialize (Gives empty). rewrite Result in Gives. apply Gives; auto. split.
  - intros m q. cbn. now rewrite PositiveMap.gempty.
  - intros [[a b] c] r. unfold answer, inner. cbn [answers empty]. now rewrite !PositiveMap.gempty.
Qed.
End Decisions.
