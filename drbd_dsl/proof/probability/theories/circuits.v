(* ==== Terms as numbered gates, and equations between static ones by a decision diagram ==== *)

Module Circuits.
Local Open Scope nat_scope.

Inductive gate :=
  Ref (i : N) | Const (failed : bool) | Gate (o : operator) (a b : gate) | Votes (k : nat) (l : list N) | Wait (d : Q) (main life : N).

Fixpoint is_static g := match g with
  | Gate (oAND | oOR) a b => is_static a && is_static b | Gate _ _ _ | Wait _ _ _ => false | _ => true end.
Definition And a b := If a b (Truth false).
Definition Or a b := If a (Truth true) b.
Definition Not a := If a (Truth false) (Truth true).
Definition Iff a b := If a b (Not b).
Definition test_of (i : N) := Test (N.succ_pos i).

Fixpoint logic_of (ref : N -> logic) g := match g with
  | Ref i | Wait _ _ i => ref i
  | Const failed => Truth (negb failed)
  | Gate o a b => (match o with oAND => And | _ => Or end) (logic_of ref a) (logic_of ref b)
  | Votes k l => MoreThan (k - 1) (map ref l) end.

(* A number stands for an earlier line, and if there is none for a test. *)
Fixpoint place (lines : list (N * gate)) n i := match lines with
  | [] => test_of i | (j, _) :: rest => if (i =? j)%N then Line n else place rest (N.succ n) i end.
Fixpoint circuit lines := match lines with [] => [] | (_, g) :: rest => logic_of (place rest 0) g :: circuit rest end.

Fixpoint implication ref (given : list (bool * N * N)) l r := match given with
  | [] => Iff (ref l) (ref r)
  | (strict, a, b) :: rest =>
      If (If (ref a) (ref b) (if strict then Truth true else Not (ref b))) (implication ref rest l r) (Truth true) end.
Definition tautology tests lines given l r := forallb (fun line => is_static (snd line)) lines
  && Decisions.equal (S tests) (implication (place lines 0) given l r :: circuit lines) [Truth true].

Section Times.
Context (order : Order) (wait : Q -> time order -> time order -> time order) (v : N -> time order).

Fixpoint time_of g := match g with
  | Ref i => v i
  | Const failed => if failed then ALWAYS order else NEVER order
  | Gate o a b => on_times order o (time_of a) (time_of b)
  | Votes k l => K_OF_N order k (map v l)
  | Wait d main life => wait d (v main) (v life) end.

(* The time of each number is that of its gate. This is checked without writing out a shared term at each use. *)
Fixpoint by_gates (lines : list (N * gate)) := match lines with [] => [] | (_, g) :: rest => time_of g :: by_gates rest end.
Fixpoint by_numbers (lines : list (N * gate)) := match lines with [] => [] | (i, _) :: rest => v i :: by_numbers rest end.
Definition wired lines := by_gates lines = by_numbers lines.

Fixpoint follows (given : list (bool * N * N)) l r := match given with
  | [] => v l = v r
  | (strict, a, b) :: rest => (if strict then earlier order (v a) (v b) else v a = v b) -> follows rest l r end.

Section Cut.
Context (up : time order -> bool) (Cut : cut order up).
Definition tested p := up (v (Pos.pred_N p)).

Lemma test_sound lines i : holds tested lines (test_of i) = up (v i).
Proof. unfold test_of, tested. cbn. now rewrite N.pos_pred_succ. Qed.

Lemma logic_sound lines ref g : (forall i, holds tested lines (ref i) = up (v i)) -> is_static g = true ->
  holds tested lines (logic_of ref g) = up (time_of g).
Proof.
  intros Refs. induction g as [i | [|] | o a A b B | k l |]; cbn [logic_of time_of]; intros Static; try easy.
  1, 2: symmetry; apply Cut.
  - destruct o; try easy; apply andb_prop in Static as [SA%A SB%B]; cbn [on_times];
      rewrite ?(cut_AND _ _ Cut), ?(cut_OR _ _ Cut), <- SA, <- SB; reflexivity.
  - rewrite cut_K_OF_N by easy. cbn [holds]. rewrite !map_map. do 2 f_equal. now apply map_ext.
Qed.

Lemma place_sound i lines : forall before n, length before = N.to_nat n ->
  holds tested (before ++ map up (by_numbers lines)) (place lines n i) = up (v i).
Proof.
  induction lines as [| [j g] rest IH]; intros before n Length; [apply test_sound |].
  cbn [place by_numbers map]. destruct (N.eqb_spec i j) as [-> | _].
  - cbn. unfold item. rewrite <- Length. apply nth_middle.
  - rewrite <- (IH (before ++ [up (v j)]) (N.succ n)), <- app_assoc; [easy |]. rewrite app_length. cbn. lia.
Qed.

Lemma circuit_sound lines : wired lines -> forallb (fun line => is_static (snd line)) lines = true ->
  run (holds tested) (circuit lines) = map up (by_numbers lines).
Proof.
  induction lines as [| [i g] rest IH]; [easy |]. intros [= Line Rest] [Static Others]%andb_prop. cbn [circuit run by_numbers map].
  rewrite IH, <- Line by easy. f_equal. apply logic_sound; [| easy]. intros j. now apply (place_sound j rest []).
Qed.
End Cut.

Definition outlives t x := negb (le order x t).

Lemma outlives_cut t y : earlier order t y -> cut order (outlives t).
Proof.
  unfold earlier, outlives. intros Early. split; [now rewrite first_le | | intros a b; unfold AND | intros a b; unfold OR].
  - generalize (le_transitive order y _ t (le_last _ _)). unfold NEVER. destruct (le order (last order) t); intuition congruence.
  - generalize (le_total order a b) (le_transitive order a b t) (le_transitive order b a t).
    destruct (le order a b), (le order a t) eqn:A, (le order b t) eqn:B; rewrite ?A, ?B; intuition.
  - generalize (le_total order a b) (le_transitive order a b t) (le_transitive order b a t).
    destruct (le order a b), (le order a t) eqn:A, (le order b t) eqn:B; rewrite ?A, ?B; intuition.
Qed.

(* Two times are equal if they pass the same cuts. *)
Lemma by_logic {tests lines given l r} : tautology tests lines given l r = true -> wired lines -> follows given l r.
Proof.
  intros [Static Equal]%andb_prop Wired.
  assert (Cuts : forall t y, earlier order t y ->
    holds (tested (outlives t)) (map (outlives t) (by_numbers lines)) (implication (place lines 0) given l r) = true).
  { intros t y Cut%outlives_cut. rewrite <- circuit_sound by easy. exact (Decisions.equal_sound _ _ _ _ Equal). }
  pose proof (fun t i => place_sound (outlives t) i lines [] 0 eq_refl) as Place. cbn [app] in Place. clear Equal.
  induction given as [| [[strict a] b] rest IH]; cbn [follows implication Iff Not holds] in *.
  - apply le_antisymmetric; apply not_false_iff_true; intros Early; generalize (Cuts _ _ Early);
      rewrite !Place; unfold outlives; now rewrite Early, le_itself.
  - intros Given. apply IH. intros t y Early. generalize (Cuts t y Early).
    destruct strict; cbn [Not holds]; rewrite !Place; [| rewrite Given; now destruct (outlives t (v b))].
    generalize (le_transitive order (v a) (v b) t (le_total _ _ _ Given)). unfold outlives at 1 2.
    destruct (le order (v a) t), (le order (v b) t); cbn [negb]; intuition congruence.
Qed.
End Times.
End Circuits.
Strategy expand [Circuits.time_of Circuits.by_gates Circuits.by_numbers Circuits.wired Circuits.follows].
