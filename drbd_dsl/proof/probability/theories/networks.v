(* ==== Networks, by reachability ==== *)

Inductive reaches (step : nat -> nat -> Prop) (source : nat) : nat -> Prop :=
  | reaches_itself : reaches step source source
  | reaches_onward a b : reaches step source a -> step a b -> reaches step source b.

Section Networks.
Context {S : Space}.
Definition link (a b : nat) (X : life S) := (a, b, X).
Definition node (a : nat) (X : life S) := (a, X).
Definition at_node {V} (otherwise : V) (nodes : list (nat * V)) a :=
  fold_right (fun entry rest => if (fst entry =? a)%nat then snd entry else rest) otherwise nodes.

(* For how long some path leads from u to v. It either avoids the first link, or takes it once. *)
Fixpoint joins (nodes : list (nat * life S)) links (u v : nat) : life S := match links with
  | [] => if (u =? v)%nat then never else always
  | (a, b, X) :: rest => (joins nodes rest u v + joins nodes rest u a * (at_node never nodes a * X) * joins nodes rest b v)%life
  end.

(* The first terminal is the source. A node that isn't listed can't fail. *)
Definition directed_network links nodes (terminals : list nat) : life S :=
  fold_right (fun v others => joins nodes links (hd 0%nat terminals) v * at_node never nodes v * others)%life never terminals.
Definition network links := directed_network (links ++ map (fun '(a, b, X) => (b, a, X)) links).

Context (t : R) (T : 0 <= t) (w : S) (nodes : list (nat * life S)).
Definition working_step (links : list (nat * nat * life S)) a b :=
  works (at_node never nodes a) t w = true /\ exists X, In (a, b, X) links /\ works X t w = true.

Lemma reaches_wider (step wider : nat -> nat -> Prop) s u v :
  (forall a b, step a b -> wider a b) -> reaches wider s u -> reaches step u v -> reaches wider s v.
Proof. intros Wider Start. induction 1 as [| a b _ IH ?%Wider]; [easy | now apply (reaches_onward _ _ a)]. Qed.

Lemma works_joins links : forall u v, works (joins nodes links u v) t w = true <-> reaches (working_step links) u v.
Proof.
  induction links as [| [[a b] X] rest IH]; intros u v; cbn [joins].
  - destruct (Nat.eqb_spec u v) as [-> |]; [split; constructor |]. rewrite works_always by easy.
    split; [easy |]. now destruct 1 as [| ? ? _ (_ & ? & [] & _)].
  - rewrite works_or, !works_and. unfold union, meet. rewrite orb_true_iff, !andb_true_iff, !IH.
    assert (Wider : forall x y, working_step rest x y -> working_step ((a, b, X) :: rest) x y)
      by (intros x y (? & Y & ? & ?); split; [| exists Y; cbn]; auto).
    pose proof (fun s u v => reaches_wider _ _ s u v Wider) as Then. split.
    + intros [Old | [(Before & ? & ?) After]]; [exact (Then _ _ _ (reaches_itself _ _) Old) |]. refine (Then _ _ _ _ After).
      apply (reaches_onward _ _ a); [exact (Then _ _ _ (reaches_itself _ _) Before) |]. split; [| exists X; cbn]; auto.
    + induction 1 as [| x y _ Sofar (Up & Y & [[= -> -> ->] | Old] & Works)]; [left; constructor | |].
      * right. intuition constructor.
      * assert (working_step rest x y) by (split; eauto). intuition eauto using reaches_onward.
Qed.

(* A network works while its terminals do, and working links and nodes lead from the first to each of them. *)
Theorem works_network links terminals : works (directed_network links nodes terminals) t w = true <->
  forall v, In v terminals -> reaches (working_step links) (hd 0%nat terminals) v /\ works (at_node never nodes v) t w = true.
Proof.
  unfold directed_network. generalize (hd 0%nat terminals). intros s. rewrite <- Forall_forall.
  induction terminals as [| v rest IH]; [easy |]. cbn [fold_right]. rewrite !works_and. unfold meet.
  now rewrite Forall_cons_iff, !andb_true_iff, works_joins, IH.
Qed.
End Networks.

(* ---- Python takes the nodes out one by one. Coq does so too, and checks each new link against Python's. ---- *)

Module Networks.
Import Circuits.
Local Open Scope nat_scope.
Definition graph := list (nat * nat * logic).
Definition among (l : list nat) a := existsb (Nat.eqb a) l.
Definition label (G : graph) a b :=
  fold_right (fun '(x, y, e) rest => if (x =? a) && (y =? b) then Or e rest else rest) (Truth false) G.
Definition others v l := remove Nat.eq_dec v (nodup Nat.eq_dec l).
Definition ins (G : graph) v := others v (flat_map (fun '(a, b, _) => if b =? v then [a] else []) G).
Definition outs (G : graph) v := others v (flat_map (fun '(a, b, _) => if a =? v then [b] else []) G).

Section Check.
Context (tests : nat) (lines : list (N * gate)) (passes : nat -> logic) (source : nat).
Definition is_line i e := existsb (fun '(j, g) =>
  if (i =? j)%N then is_static g && Decisions.equal (S tests) [logic_of test_of g] [e] else false) lines.

(* A new link goes by what Python offers for it, if that is the same or is a line that is. *)
Definition named (offers : list (nat * nat * gate)) a b e := match find (fun '(x, y, _) => (x =? a) && (y =? b)) offers with
  | Some (_, _, g) => let offer := logic_of test_of g in
      if Decisions.equal (S tests) [offer] [e] then offer else
      match g with Ref i => if is_line i e then offer else e | _ => e end
  | None => e end.

Definition bypassed (G : graph) v offers : graph := let sources := ins G v in let targets := outs G v in
  map (fun '(a, b) => (a, b, named offers a b (Or (label G a b) (And (label G a v) (And (passes v) (label G v b))))))
    (list_prod sources targets)
  ++ filter (fun '(a, b, _) => negb ((a =? v) || (b =? v) || among sources a && among targets b)) G.

(* Once only terminals are left, they are all reached if one has a link from the rest, and the rest are reached. *)
Fixpoint needed (G : graph) (terminals : list nat) steps : option logic := match steps with
  | [] => if terminals then Some (Truth true) else None
  | (v, offers) :: steps =>
      let rest := if v =? source then None else needed (bypassed G v offers) (remove Nat.eq_dec v terminals) steps in
      if negb (among terminals v) then rest
      else if forallb (among (source :: terminals)) (ins G v)
        then option_map (And (fold_right (fun a => Or (label G a v)) (Truth false) (ins G v))) rest else None end.

Context (test : positive -> bool).
Notation true_of e := (holds test [] e = true).
Context (Lines : forall i e, is_line i e = true -> holds test [] (test_of i) = holds test [] e).
Definition linked (G : graph) a b := exists e, In (a, b, e) G /\ true_of e.
Definition arc G a b := true_of (passes a) /\ linked G a b.

Lemma Or_true a b : true_of (Or a b) <-> true_of a \/ true_of b.
Proof. apply orb_true_iff. Qed.
Lemma And_true a b : true_of (And a b) <-> true_of a /\ true_of b.
Proof. apply andb_true_iff. Qed.
Lemma among_in l a : reflect (In a l) (among l a).
Proof.
  apply iff_reflect. unfold among. rewrite existsb_exists.
  split; [exists a; now rewrite Nat.eqb_refl | now intros (b & ? & ->%Nat.eqb_eq)].
Qed.
Lemma in_removed v l a : In a (remove Nat.eq_dec v l) <-> In a l /\ a <> v.
Proof. split; [apply in_remove | intros []; now apply in_in_remove]. Qed.

Lemma label_true G a b : true_of (label G a b) <-> linked G a b.
Proof.
  unfold linked. induction G as [| [[x y] e] G IH]; [now split; [| intros (? & [] & _)] |]. cbn [label fold_right In]. fold (label G a b).
  destruct (Nat.eqb_spec x a), (Nat.eqb_spec y b); cbn [andb]; rewrite ?Or_true, IH; subst;
    (split; [| intros (f & [[= ] | ?] & ?); subst; (easy || eauto)]).
  1: intros [? | (f & ? & ?)]; eauto. all: intros (f & ? & ?); eauto.
Qed.

Lemma neighbours G v a : (In a (ins G v) -> a <> v) /\ (In a (outs G v) -> a <> v) /\
  (a <> v -> (linked G a v -> In a (ins G v)) /\ (linked G v a -> In a (outs G v))).
Proof.
  unfold ins, outs, others. rewrite !in_removed, !nodup_In, !in_flat_map. do 2 (split; [easy |]).
  intros Other. split; intros (e & Arc & _); (split; [| easy]); eexists; (split; [exact Arc |]); cbn; rewrite Nat.eqb_refl; now left.
Qed.

Lemma bypassed_linked G v offers a b : linked (bypassed G v offers) a b <->
  a <> v /\ b <> v /\ (linked G a b \/ linked G a v /\ true_of (passes v) /\ linked G v b).
Proof.
  assert (Named : forall e, holds test [] (named offers a b e) = holds test [] e).
  { intros e. unfold named. destruct find as [[[? ?] g] |]; [| easy]. cbv zeta.
    destruct Decisions.equal eqn:Same; [exact (Decisions.equal_sound _ _ _ test Same) |].
    destruct g as [i | | | |]; try reflexivity. destruct (is_line i e) eqn:Line; [now apply Lines | reflexivity]. }
  pose proof (neighbours G v a) as A. pose proof (neighbours G v b) as B. unfold bypassed. cbv zeta. split.
  - intros (e & [([x y] & [= -> -> <-] & Near%in_prod_iff)%in_map_iff | [Old Far]%filter_In]%in_app_or & Works).
    + rewrite Named, Or_true, !And_true, !label_true in Works. tauto.
    + destruct (Nat.eqb_spec a v), (Nat.eqb_spec b v); try easy. repeat split; try easy. left. now exists e.
  - intros (NA & NB & Linked). destruct (among (ins G v) a && among (outs G v) b) eqn:Near.
    + destruct (among_in (ins G v) a), (among_in (outs G v) b); try easy. eexists. split.
      * apply in_or_app. left. apply in_map_iff. exists (a, b). split; [reflexivity | now apply in_prod].
      * now rewrite Named, Or_true, !And_true, !label_true.
    + destruct Linked as [(e & ? & ?) | ?]; [| destruct (among_in (ins G v) a), (among_in (outs G v) b); easy || tauto].
      exists e. split; [| easy]. apply in_or_app. right. apply filter_In. split; [easy |].
      apply Nat.eqb_neq in NA, NB. now rewrite NA, NB, Near.
Qed.

Lemma bypassed_reaches G v offers : v <> source -> let after := reaches (arc (bypassed G v offers)) source in
  (forall u, after u -> reaches (arc G) source u) /\
  forall u, reaches (arc G) source u -> (u <> v -> after u) /\ (u = v -> exists a, a <> v /\ after a /\ arc G a v).
Proof.
  intros Other after. split.
  - induction 1 as [| a b _ IH [? (_ & _ & [? | (? & ? & ?)])%bypassed_linked]]; [constructor | |].
    + now apply (reaches_onward _ _ a).
    + apply (reaches_onward _ _ v); [apply (reaches_onward _ _ a) |]; easy.
  - induction 1 as [| a b _ [Far Here] [Up Link]]; [split; [constructor | congruence] |]. destruct (Nat.eq_dec a v) as [-> | A].
    + split; [| auto]. intros B. destruct (Here eq_refl) as (c & ? & ? & ? & ?).
      apply (reaches_onward _ _ c); [easy |]. split; [easy |]. apply bypassed_linked. tauto.
    + split; [| intros ->; exists a; unfold arc; auto]. intros B.
      apply (reaches_onward _ _ a); [exact (Far A) |]. split; [easy |]. apply bypassed_linked. tauto.
Qed.

Lemma needed_true steps : forall G terminals e, needed G terminals steps = Some e ->
  (forall a, In a (source :: terminals) -> true_of (passes a)) ->
  true_of e <-> forall u, In u terminals -> reaches (arc G) source u.
Proof.
  induction steps as [| [v offers] steps IH]; intros G terminals e; cbn [needed]; [destruct terminals; now intros [= <-] |].
  destruct (Nat.eqb_spec v source) as [| Other]; [now destruct (negb _); [| destruct (forallb _ _)] |].
  destruct (needed _ _ steps) as [rest |] eqn:Rest; [| now destruct (negb _); [| destruct (forallb _ _)]]. intros Result Up.
  apply IH in Rest; [| intros a [| ?%in_removed]; apply Up; cbn; tauto]. setoid_rewrite in_removed in Rest.
  destruct (bypassed_reaches G v offers Other) as [Back Forth], (among_in terminals v) as [Terminal | Inner]; cbn [negb] in Result.
  - destruct (forallb _ _) eqn:Last; [| easy]. injection Result as <-. rewrite And_true, Rest. rewrite forallb_forall in Last.
    assert (Into : forall l, true_of (fold_right (fun a => Or (label G a v)) (Truth false) l) <-> List.Exists (fun a => linked G a v) l).
    { induction l as [| a l IHl]; [easy |]. cbn [fold_right]. now rewrite Or_true, label_true, Exists_cons, IHl. }
    rewrite Into, Exists_exists. split.
    + intros [(a & From & Link) Others] u U. destruct (Nat.eq_dec u v) as [-> |]; [| auto].
      pose proof (proj1 (neighbours G v a) From). apply Last in From. destruct (among_in (source :: terminals) a) as [A |]; [| easy].
      apply (reaches_onward _ _ a); [destruct A as [<- |]; [constructor | auto] | split; auto].
    + intros All. split; [| intros u []; apply Forth; auto].
      destruct (proj2 (Forth v (All v Terminal)) eq_refl) as (a & ? & _ & _ & ?). exists a. split; [now apply neighbours | easy].
  - injection Result as <-. rewrite Rest. split; [intros All u U; apply Back, All; split; congruence |].
    intros All u []. apply Forth; auto.
Qed.
End Check.

Definition operand {V} (given : N -> V) (dead immortal : V) g :=
  match g with Ref i => given i | Const true => dead | _ => immortal end.
Fixpoint relabelled {K A B} (f : A -> B) (l : list (K * A)) :=
  match l with [] => [] | (k, x) :: l => (k, f x) :: relabelled f l end.

Definition eliminates tests lines links nodes terminals steps result :=
  let as_logic := operand test_of (Truth false) (Truth true) in
  let works := at_node (Truth true) (relabelled as_logic nodes) in
  let passes a := if among terminals a then Truth true else works a in
  match terminals with
  | [] => false
  | source :: targets => match needed tests lines passes source (relabelled as_logic links) targets steps with
      | Some e => is_line tests lines result (fold_right (fun a => And (works a)) e terminals) | None => false end end.

Lemma in_relabelled {K A B} (f : A -> B) (l : list (K * A)) k y : In (k, y) (relabelled f l) <-> exists x, In (k, x) l /\ y = f x.
Proof.
  induction l as [| [j x] l IH]; cbn; [now split; [| intros (? & [] & _)] |]. rewrite IH.
  split; [intros [[= -> <-] | (z & ? & ?)] | intros (z & [[= -> ->] | ?] & ->)]; eauto.
Qed.

Theorem by_elimination {S} (v : N -> life S) {tests lines links nodes terminals steps result} :
  eliminates tests lines links nodes terminals steps result = true ->
  (forall w, wired reals (fun _ _ x => x) (fun i => v i w) lines) ->
  directed_network (relabelled (operand v always never) links) (relabelled (operand v always never) nodes) terminals = v result.
Proof.
  intros Check Wired. extensionality w. specialize (Wired w). set (whole := directed_network _ _ _).
  enough (Cuts : forall t, (0 <= t)%R -> works whole t w = works (v result) t w).
  { revert Cuts. unfold works. destruct (whole w) as [x X |], (v result w) as [y Y |]; intros Cuts; try easy;
      try generalize (Cuts x X); try generalize (Cuts y Y); compare_reals; try easy. intros. apply same_moment. lra. }
  intros t T. pose proof (later_is_cut t T) as Cut. set (test := tested reals (fun i => v i w) (later_than t)).
  pose proof (test_sound reals (fun i => v i w) (later_than t) []) as Test. fold test in Test.
  assert (Lines : forall i e, is_line tests lines i e = true -> holds test [] (test_of i) = holds test [] e).
  { clear Check. intros i e ([j g] & Line & Same)%existsb_exists. destruct (N.eqb_spec i j) as [<- |]; [| easy].
    apply andb_prop in Same as [Static Same%(Decisions.equal_sound _ _ _ test)]. cbn [run hd] in Same.
    rewrite <- Same, Test. unfold test. rewrite (logic_sound reals (fun _ _ x => x)) by easy. f_equal.
    induction lines as [| [k h] rest IH]; [easy |]. injection Wired as ? ?. destruct Line as [[= -> ->] |]; auto. }
  assert (Operand : forall g, holds test [] (operand test_of (Truth false) (Truth true) g) = works (operand v always never g) t w).
  { intros [i | [|] | | |]; try easy; [apply Test | symmetry; apply Cut]. }
  unfold eliminates in Check. destruct terminals as [| source targets]; [easy |]. cbv zeta in Check.
  set (up := at_node _ _) in Check. set (passes a := if among _ a then _ else _) in Check.
  assert (Node : forall a, holds test [] (up a) = works (at_node never (relabelled (operand v always never) nodes) a) t w).
  { clear - Operand. intros a. subst up. induction nodes as [| [b g] rest IH]; [easy |]. cbn -[works]. now destruct (b =? a). }
  destruct needed as [e |] eqn:Needed; [| easy]. apply Lines in Check. rewrite Test in Check.
  apply (needed_true _ _ _ _ test Lines) in Needed; [| intros a ?; unfold passes; now destruct (among_in (source :: targets) a)].
  unfold works at 2. rewrite Check. apply eq_true_iff_eq. unfold whole. rewrite works_network by easy. cbn [hd].
  assert (All : forall l, holds test [] (fold_right (fun a => And (up a)) e l) = true <->
    List.Forall (fun a => holds test [] (up a) = true) l /\ holds test [] e = true).
  { induction l as [| a l IH]; [now split |]. cbn [fold_right]. rewrite And_true, IH, Forall_cons_iff. tauto. }
  rewrite All, Needed, Forall_forall. setoid_rewrite Node. set (step := working_step _ _ _ _). set (step' := arc _ _ _).
  assert (Steps : (forall a, In a (source :: targets) -> holds test [] (up a) = true) -> forall a b, step a b <-> step' a b).
  { intros Up a b. unfold step, step', working_step, arc, linked. rewrite <- Node. setoid_rewrite in_relabelled. apply Morphisms_Prop.and_iff_morphism.
    - unfold passes. destruct (among_in (source :: targets) a); [split; auto | easy].
    - split; intros (? & (g & ? & ->) & Works); eexists; (split; [eauto |]); now rewrite Operand in *. }
  setoid_rewrite Node in Steps. split.
  - intros Works. assert (Up := fun a A => proj2 (Works a A)). split; [easy |]. intros u U.
    apply (reaches_wider step _ _ source); [now apply Steps | constructor | apply Works; now right].
  - intros [Up Reached] u U. split; [| auto]. destruct U as [<- | U]; [constructor |].
    apply (reaches_wider step' _ _ source); [now apply Steps | constructor | auto].
Qed.
End Networks.
Strategy expand [network link node Networks.relabelled Networks.operand].
Strategy 100 [directed_network].
