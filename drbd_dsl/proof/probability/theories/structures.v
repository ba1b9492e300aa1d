(* ==== The paper's theorems on series, parallel and nested structures ====

   As in the paper, they ask only that the blocks' working at the one time t be independent events. *)

Definition series {S} (blocks : list (life S)) : life S := fold_right (operate oAND) never blocks.
Definition parallel {S} (blocks : list (life S)) : life S := fold_right (operate oOR) always blocks.
Definition union_all {O} (l : list (set O)) := fold_right union (! everything) l.

Section Events.
Context {S : Space}.
Implicit Types (A B C : set S) (l m : list (set S)).
Let Add := @measurable_additive S.
Let closed_not := has_complement _ Add.
Let closed_and := has_meet _ Add.

(* However some of the sets in l are chosen, the chance that they and C occur is c times the product of theirs. *)
Fixpoint multiplies C (c : R) l : Prop := match l with
  | [] => P C = c
  | A :: l => multiplies C c l /\ multiplies (C & A) (c * P A) l end.
Definition independent_events l := List.Forall measurable l /\ multiplies everything 1 l.

Lemma multiplies_as C D c d l : multiplies C c l -> C = D -> c = d -> multiplies D d l.
Proof. now intros ? <- <-. Qed.

Lemma multiplies_none l : forall C c, multiplies C c l -> P C = c.
Proof. induction l; cbn; intuition. Qed.

Lemma multiplies_difference A l : measurable A -> List.Forall measurable l -> forall C c d, measurable C ->
  multiplies C c l -> multiplies (C & A) d l -> multiplies (C & ! A) (c - d) l.
Proof.
  intros MA. induction 1 as [| B l MB _ IH]; intros C c d MC; cbn.
  - rewrite (P_split _ Add C A) by easy. lra.
  - intros [? WithB] [? WithBoth]. split; [now apply IH |].
    eapply multiplies_as; [apply (IH (C & B) _ (d * P B) (closed_and _ _ MC MB) WithB) | truth_table | ring].
    apply (multiplies_as _ _ _ _ _ WithBoth); [truth_table | easy].
Qed.

Lemma independent_rotated l : forall m, independent_events (l ++ m) -> independent_events (m ++ l).
Proof.
  assert (One : forall A m C c, multiplies C c (A :: m) -> multiplies C c (m ++ [A])).
  { induction m as [| B m IH]; [easy |]. intros C c [[? ?] [? Both]]. split; apply IH; split; try easy.
    apply (multiplies_as _ _ _ _ _ Both); [truth_table | ring]. }
  induction l as [| A l IH]; intros m; [now rewrite app_nil_r |]. intros [[? ?]%Forall_cons_iff ?%One].
  change (A :: l) with ([A] ++ l). rewrite app_assoc. apply IH. rewrite app_assoc. split; [apply Forall_app |]; auto.
Qed.

(* Among independent events, those of l can be replaced by the one event A, which has the chance p. *)
Definition gathers l A p := forall m, independent_events (l ++ m) -> independent_events (A :: m) /\ P A = p.

Lemma gathers_one A : gathers [A] A (P A).
Proof. easy. Qed.

Lemma gathers_complement l A p : gathers l A p -> gathers l (! A) (1 - p).
Proof.
  intros Gathers m [[[MA Rest]%Forall_cons_iff [Without With]] <-]%Gathers. repeat split; auto; rewrite (P_complement _ Add); try easy.
  eapply multiplies_as; [apply (multiplies_difference A m MA Rest _ _ _ (has_everything _ Add) Without With) | easy | ring].
Qed.

Lemma gathers_both l l' A B p q : gathers l A p -> gathers l' B q -> gathers (l ++ l') (A & B) (p * q).
Proof.
  intros HA HB m. rewrite <- app_assoc. intros [Rest%(independent_rotated [A]) <-]%HA. rewrite <- app_assoc in Rest.
  apply HB in Rest as [[[MA [MB ?]%Forall_cons_iff]%Forall_cons_iff [[? _] [_ Both]]]%(independent_rotated (B :: m)) <-].
  assert (E : P (A & B) = P A * P B) by (apply multiplies_none in Both; rewrite Rmult_1_l in Both; exact Both).
  repeat split; auto. apply (multiplies_as _ _ _ _ _ Both); [easy | rewrite E; ring].
Qed.

Lemma gathers_meet {T} parts (A : T -> set S) p js : (forall j, gathers (parts j) (A j) (p j)) ->
  gathers (flat_map parts js) (meet_all (map A js)) (product (map p js)).
Proof.
  intros Each. induction js as [| j js IH]; [| now apply gathers_both]. intros m [? Without]. cbn.
  repeat split; rewrite ?P_everything, ?Rmult_1_l; auto using (has_everything _ Add).
Qed.

Lemma gathers_union {T} parts (A : T -> set S) p js : (forall j, gathers (parts j) (A j) (p j)) ->
  gathers (flat_map parts js) (union_all (map A js)) (1 - product (map (fun j => 1 - p j) js)).
Proof.
  intros. replace (union_all _) with (! meet_all (map (fun j => ! A j) js)).
  - apply gathers_complement, gathers_meet. auto using gathers_complement.
  - unfold union_all, meet_all. induction js as [| j js IH]; [easy |]. cbn. rewrite <- IH. truth_table.
Qed.

Lemma gathers_each l : gathers l (meet_all l) (product (map P l)) /\ exists p, gathers l (union_all l) p.
Proof.
  assert (Singles : flat_map (fun A => [A]) l = l) by (induction l; cbn; congruence).
  generalize (gathers_meet _ _ _ l gathers_one) (gathers_union _ _ _ l gathers_one). rewrite Singles, map_id. eauto.
Qed.

Lemma gathered_independent (f : list (set S) -> set S) groups : (forall l, exists p, gathers l (f l) p) ->
  independent_events (concat groups) -> independent_events (map f groups).
Proof.
  intros Each. rewrite <- (app_nil_r (concat groups)). change (map f groups) with ([] ++ map f groups).
  generalize (@nil (set S)). induction groups as [| l groups IH]; intros m; cbn; [now rewrite app_nil_r |].
  destruct (Each l) as [p Gathers]. rewrite <- app_assoc. intros [Rest%(independent_rotated [f l]) _]%Gathers.
  rewrite <- app_assoc in Rest. apply IH in Rest. now rewrite <- app_assoc in Rest.
Qed.

(* Theorems 3.14 and 3.15: of disjoint groups of independent events, the unions are independent, as are the meets. *)
Theorem unions_independent groups : independent_events (concat groups) -> independent_events (map union_all groups).
Proof. apply gathered_independent, gathers_each. Qed.

Theorem meets_independent groups : independent_events (concat groups) -> independent_events (map meet_all groups).
Proof. apply gathered_independent. eexists. apply gathers_each. Qed.

(* The same for whatever disjoint groups of independent lives determine, spares and temporal operators included. *)
Theorem determined_independent lives groups l : independent lives -> ForallOrdPairs apart groups ->
  List.Forall2 (determined lives) groups l -> independent_events l.
Proof.
  intros Independent Apart Own. split; [clear Apart; induction Own; eauto using determined_measurable |].
  assert (Rest : List.Forall (apart (fun _ => False)) groups) by now apply Forall_forall.
  generalize (chance_everything lives Independent (fun _ => False)). revert Rest.
  generalize (fun _ : nat => False) (@everything S) 1.
  induction Own as [| J A groups l HA _ IH]; intros I C c Rest Chance; [apply Chance |].
  inversion Apart as [| ? ? FromJ ?]. apply Forall_cons_iff in Rest as [? FromI]. split; [now apply (IH ltac:(easy) I) |].
  apply (IH ltac:(easy) (fun i => I i \/ J i)); [| now apply (chance_meet lives Independent I J)].
  generalize (Forall_and FromI FromJ). apply Forall_impl. unfold apart. intuition eauto.
Qed.
End Events.

Section Structures.
Context {S : Space} (t : R) (T : 0 <= t).
Implicit Types (X Y : life S) (blocks : list (life S)).

Definition working blocks := map (fun X => works X t) blocks.
Definition independent_at blocks := independent_events (working blocks).

Theorem independent_lives_at blocks : independent blocks -> independent_at blocks.
Proof.
  intros Independent. apply (determined_independent blocks (map eq (seq 0 (length blocks)))); [easy | |].
  - generalize 0%nat. induction (length blocks); intros first; constructor; [| easy].
    apply Forall_map, Forall_forall. intros i ?%in_seq j. lia.
  - assert (Each : forall l, List.Forall2 (determined blocks) (map eq l) (working (map (fun i => nth i blocks never) l)))
      by (induction l; constructor; [now apply determined_works | easy]).
    replace blocks with (map (fun i => nth i blocks never) (seq 0 (length blocks))) at 3; [easy |]. clear.
    induction blocks; [easy |]. cbn [length seq map]. rewrite <- seq_shift, map_map. now f_equal.
Qed.

(* Theorem 3.1 *)
Theorem Rel_is_1_minus_CDF X : random_variable X -> Rel X t = 1 - CDF X t.
Proof. intros. unfold Rel, CDF. rewrite (P_complement _ events_additive) by easy. ring. Qed.

(* Theorems 3.10 and 3.11: the operators of any arity are the structures. *)
Theorem works_series blocks : works (series blocks) t = meet_all (working blocks).
Proof. induction blocks as [| X l IH]; [easy |]. cbn. rewrite works_and. now f_equal. Qed.

Theorem works_parallel blocks : works (parallel blocks) t = union_all (working blocks).
Proof. induction blocks as [| X l IH]; [now apply works_always |]. cbn. rewrite works_or. now f_equal. Qed.

(* The block X is built from these parts, each used once, and so has the reliability r. *)
Definition built_from parts X r := gathers (working parts) (works X t) r.

Lemma built_reliability parts X r : built_from parts X r -> independent_at parts -> Rel X t = r.
Proof. intros Built ?. apply (Built []). now rewrite app_nil_r. Qed.

Lemma built_part X : built_from [X] X (Rel X t).
Proof. apply gathers_one. Qed.

Lemma built_and l m X Y p q : built_from l X p -> built_from m Y q -> built_from (l ++ m) (X * Y) (p * q).
Proof. unfold built_from, working. rewrite map_app, works_and. apply gathers_both. Qed.

Lemma built_or l m X Y p q : built_from l X p -> built_from m Y q -> built_from (l ++ m) (X + Y) (1 - (1 - p) * (1 - q)).
Proof.
  unfold built_from, working. rewrite map_app, works_or. intros.
  same (union (works X t) (works Y t)) as (! (! works X t & ! works Y t)). auto using gathers_complement, gathers_both.
Qed.

(* These two nest to any depth. *)
Lemma built_series {J} parts (block : J -> life S) r : (forall j, built_from (parts j) (block j) (r j)) ->
  forall js, built_from (flat_map parts js) (series (map block js)) (product (map r js)).
Proof. intros Each. induction js; [apply (gathers_each []) | now apply built_and]. Qed.

Lemma built_parallel {J} parts (block : J -> life S) r : (forall j, built_from (parts j) (block j) (r j)) ->
  forall js, built_from (flat_map parts js) (parallel (map block js)) (1 - product (map (fun j => 1 - r j) js)).
Proof.
  intros Each js. unfold built_from. rewrite works_parallel. unfold working.
  rewrite flat_map_concat_map, concat_map, !map_map, <- flat_map_concat_map. now apply gathers_union.
Qed.

Lemma built_of_parts blocks : built_from blocks (series blocks) (product (map (fun X => Rel X t) blocks)) /\
  built_from blocks (parallel blocks) (1 - product (map (fun X => 1 - Rel X t) blocks)).
Proof.
  assert (Singles : flat_map (fun X => [X]) blocks = blocks) by (induction blocks; cbn; congruence).
  generalize (built_series _ _ _ built_part blocks) (built_parallel _ _ _ built_part blocks). now rewrite Singles, map_id.
Qed.

(* Theorems 3.3 and 3.4, and the hot spare. *)
Theorem Rel_and X Y : independent_at [X; Y] -> Rel (X * Y) t = Rel X t * Rel Y t.
Proof. apply built_reliability, (built_and [X] [Y]); apply built_part. Qed.

Theorem Rel_or X Y : independent_at [X; Y] -> Rel (X + Y) t = 1 - (1 - Rel X t) * (1 - Rel Y t).
Proof. apply built_reliability, (built_or [X] [Y]); apply built_part. Qed.

Theorem Rel_hot_spare Y X : independent_at [Y; X] -> Rel (hot_spare Y X) t = 1 - (1 - Rel Y t) * (1 - Rel X t).
Proof. apply Rel_or. Qed.

(* Theorems 3.8 and 3.9 *)
Theorem Rel_series blocks : independent_at blocks -> Rel (series blocks) t = product (map (fun X => Rel X t) blocks).
Proof. apply built_reliability, built_of_parts. Qed.

Theorem Rel_parallel blocks : independent_at blocks ->
  Rel (parallel blocks) t = 1 - product (map (fun X => 1 - Rel X t) blocks).
Proof. apply built_reliability, built_of_parts. Qed.

Lemma concat_as_flat_map {A} (l : list (list A)) : concat l = flat_map (fun x => x) l.
Proof. now rewrite flat_map_concat_map, map_id. Qed.

(* Theorems 3.12 and 3.13 *)
Theorem Rel_series_parallel groups : independent_at (concat groups) ->
  Rel (series (map parallel groups)) t = product (map (fun g => 1 - product (map (fun X => 1 - Rel X t) g)) groups).
Proof. rewrite concat_as_flat_map. apply built_reliability, built_series, built_of_parts. Qed.

Theorem Rel_parallel_series groups : independent_at (concat groups) ->
  Rel (parallel (map series groups)) t = 1 - product (map (fun g => 1 - product (map (fun X => Rel X t) g)) groups).
Proof. rewrite concat_as_flat_map. apply built_reliability, (built_parallel (fun g => g)), built_of_parts. Qed.

(* Theorem 3.16 *)
Theorem Rel_four_levels (system : list (list (list (list (life S))))) :
  independent_at (flat_map (flat_map (@concat _)) system) ->
  Rel (series (map (fun j => parallel (map (fun a => series (map parallel a)) j)) system)) t =
  product (map (fun j => 1 - product (map (fun a => 1 - product (map (fun l =>
    1 - product (map (fun X => 1 - Rel X t) l)) a)) j)) system).
Proof.
  apply built_reliability, built_series. intros j. apply built_parallel. intros a.
  rewrite concat_as_flat_map. apply built_series, built_of_parts.
Qed.
End Structures.
