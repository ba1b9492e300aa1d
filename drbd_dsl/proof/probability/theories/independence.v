(* ==== Independent lives ==== *)

Definition product (l : list R) := fold_right Rmult 1 l.
Definition meet_all {O} (l : list (set O)) := fold_right meet everything l.

(* Lives are independent if the chance that each outlasts an age of its own is the product of their chances. *)
Definition independent {S} (lives : list (life S)) :=
  List.Forall random_variable lives /\
  forall age : nat -> R,
    let survivals := map (fun i => works (nth i lives never) (age i)) (seq 0 (length lives)) in
    P (meet_all survivals) = product (map P survivals).

(* A group is a set of positions in the list of lives. *)
Definition group := nat -> Prop.
Definition apart (I J : group) := forall i, I i -> J i -> False.

Section Groups.
Context {S : Space} (lives : list (life S)).
Implicit Types (A B : set S) (I J K : group).
Notation X i := (nth i lives never).

(* What finitely many questions "does this life of the group outlast that age?" can decide. *)
Inductive decided I : set S -> Prop :=
  | decided_anyway b : decided I (fun _ => b)
  | decided_by i age A B : I i -> decided I A -> decided I B ->
      decided I (union (works (X i) age & A) (! works (X i) age & B)).

(* What the lives of a group determine: those sets, and their limits. *)
Definition determined I := completion (decided I).

(* A set that the group determines, with its probability. *)
Definition chance I A p := determined I A /\ P A = p.

Context (Independent : independent lives).

Lemma works_event i age : event S (works (X i) age).
Proof.
  destruct (nth_in_or_default i lives never) as [In | ->]; [| apply event_everything].
  now apply (proj1 (Forall_forall _ _) (proj1 Independent)).
Qed.

Lemma decided_event I A : decided I A -> event S A.
Proof.
  induction 1 as [[|] |]; [| apply (event_complement S everything) | apply (has_union _ events_additive)];
    try apply event_everything; auto using event_everything, event_meet, event_complement, works_event.
Qed.

Lemma decided_additive I : additive (decided I).
Proof.
  split; [apply (decided_anyway I true) | | | intros; apply events_additive; eauto using decided_event].
  - induction 1 as [b | i age A B]; [apply (decided_anyway I (negb b)) |]. set (W := works _ _).
    same (! union (W & A) (! W & B)) as (union (W & ! A) (! W & ! B)). now constructor.
  - intros A' C HA HC. induction HA as [[|] | i age A B]; [exact HC | apply (decided_anyway I false) |].
    set (W := works _ _). same (union (W & A) (! W & B) & C) as (union (W & (A & C)) (! W & (B & C))). now constructor.
Qed.

Definition determined_additive I : additive (determined I) := completion_additive _ (decided_additive I).

Lemma determined_measurable I A : determined I A -> measurable A.
Proof. apply completion_monotone, decided_event. Qed.

Lemma determined_wider I J A : (forall i, I i -> J i) -> determined I A -> determined J A.
Proof. intros Sub. apply completion_monotone. induction 1; constructor; auto. Qed.

Lemma determined_works I i age : I i -> determined I (works (X i) age).
Proof.
  intros. apply in_completion. set (W := works _ _). same W as (union (W & everything) (! W & ! everything)).
  constructor; [easy | apply (decided_anyway I true) | apply (decided_anyway I false)].
Qed.

(* Independence is given for corners, where each life outlasts an age. A negative age asks nothing of its life. *)
Let survivals (age : nat -> R) l := map (fun i => works (X i) (age i)) l.
Let corner age := meet_all (survivals age (seq 0 (length lives))).
Let only I (age : nat -> R) := forall i, I i \/ age i < 0.

Lemma corner_event age : event S (corner age).
Proof. unfold corner. induction (seq _ _); cbn; auto using event_everything, event_meet, works_event. Qed.

Lemma corner_spec age w : corner age w = true <-> forall i, works (X i) (age i) w = true.
Proof.
  transitivity (List.Forall (fun i => works (X i) (age i) w = true) (seq 0 (length lives))).
  - unfold corner. induction (seq _ _) as [| i l IH]; [easy |]. now rewrite Forall_cons_iff, <- IH, <- andb_true_iff.
  - rewrite Forall_forall. split; auto. intros H i.
    destruct (le_lt_dec (length lives) i); [now rewrite nth_overflow | apply H, in_seq; lia].
Qed.

Lemma corner_meet a b : corner a & corner b = corner (fun i => Rmax (a i) (b i)).
Proof.
  unfold corner, survivals. induction (seq _ _) as [| i l IH]; [easy |]. cbn. unfold meet_all in IH.
  rewrite <- IH, works_max. truth_table.
Qed.

Lemma corners_independent I J a b : apart I J -> only I a -> only J b ->
  P (corner a & corner b) = P (corner a) * P (corner b).
Proof.
  intros Apart A B. rewrite corner_meet. unfold corner, survivals. rewrite !(proj2 Independent).
  unfold product. induction (seq _ _) as [| i l IH]; cbn; [ring |]. rewrite IH, works_max.
  assert (a i < 0 \/ b i < 0) as [Free | Free] by (specialize (Apart i); destruct (A i), (B i); tauto);
    rewrite (works_before_0 _ _ Free), P_everything; set (W := works _ _);
    [same (everything & W) as W | same (W & everything) as W]; ring.
Qed.

Lemma corner_asking I i s : I i -> exists age, only I age /\ corner age = works (X i) s.
Proof.
  exists (fun j => if Nat.eq_dec j i then s else -1). split.
  - intros j. destruct Nat.eq_dec as [-> |]; [now left | right; lra].
  - extensionality w. apply eq_true_iff_eq. rewrite corner_spec. split.
    + intros All. specialize (All i). now destruct Nat.eq_dec.
    + intros ? j. destruct Nat.eq_dec as [-> |]; [easy | now rewrite works_before_0 by lra].
Qed.

(* What is independent of a group's corners is independent of all that the group determines. *)
Lemma beyond_corners I B : measurable B -> (forall age, only I age -> P (corner age & B) = P (corner age) * P B) ->
  forall A, determined I A -> P (A & B) = P A * P B.
Proof.
  intros MB Corners. pose proof (@measurable_additive S) as Add.
  assert (Decided : forall A, decided I A -> forall age, only I age -> P (corner age & A & B) = P (corner age & A) * P B).
  { induction 1 as [[|] | i s A A' Member DA IH DA' IH']; intros age Only.
    - same (corner age & (fun _ => true)) as (corner age). auto.
    - same (corner age & (fun _ => false)) as (! @everything S). change (! everything & B) with (! @everything S).
      rewrite (P_complement _ Add), P_everything by apply Add. ring.
    - destruct (corner_asking I i s Member) as (asked & Only' & <-).
      assert (Both : only I (fun j => Rmax (age j) (asked j))).
      { intros j. destruct (Only j), (Only' j); auto using Rmax_lub_lt. }
      generalize (IH _ Both) (IH' _ Both) (IH' _ Only). rewrite <- corner_meet.
      assert (Cases : forall D, measurable D -> P (corner age & union (corner asked & A) (! corner asked & A') & D) =
        P (corner age & corner asked & A & D) + P (corner age & A' & D) - P (corner age & corner asked & A' & D)).
      { intros D MD. apply decided_event, in_completion in DA, DA'.
        pose proof (fun age => in_completion _ _ (corner_event age)) as Corner.
        rewrite (P_split _ Add (_ & union _ _ & D) (corner asked)), (P_split _ Add (_ & A' & D) (corner asked))
          by (repeat (assumption || apply Corner || apply (has_meet _ Add) || apply (has_union _ Add) || apply (has_complement _ Add))).
        assert (Sum : forall a b c a' b' c' : set S, a = a' -> b = b' -> c = c' ->
          P a + P b = P a' + (P c + P b') - P c') by (intros; subst; ring).
        apply Sum; truth_table. }
      assert (Whole : forall D : set S, D & everything = D) by (intros; truth_table).
      generalize (Cases _ MB) (Cases _ (has_everything _ Add)). rewrite !Whole. intros -> -> -> -> ->. ring. }
  assert (Exact : forall A, decided I A -> P (A & B) = P A * P B).
  { intros A DA. specialize (Decided A DA (fun _ => -1) ltac:(right; lra)).
    replace (corner _) with (@everything S) in Decided; [exact Decided |].
    extensionality w. symmetry. apply corner_spec. intros. now rewrite works_before_0 by lra. }
  intros A HA. pose proof (P_range B).
  apply Rle_antisym; apply (up_to_any_margin _ _ 1); try lra; intros eps E;
    destruct (HA eps E) as (L & U & DL%Exact & DU%Exact & ? & ? & ?);
    assert (P L <= P A <= P U /\ P (L & B) <= P (A & B) <= P (U & B)) by (repeat split; apply P_monotone; truth_table);
    nra.
Qed.

(* Disjoint groups of independent lives are independent. *)
Theorem groups_independent I J A B : apart I J -> determined I A -> determined J B -> P (A & B) = P A * P B.
Proof.
  intros Apart HA HB. apply (beyond_corners I); eauto using determined_measurable. intros a Only.
  same (corner a & B) as (B & corner a). rewrite Rmult_comm.
  apply (beyond_corners J); auto; [apply in_completion, corner_event |]. intros b Only'.
  apply (corners_independent J I); auto. intros i ? ?. now apply (Apart i).
Qed.

(* The rules by which the chance of a set follows from the chances of others. *)
Lemma chance_as I A B p q : chance I A p -> A = B -> p = q -> chance I B q.
Proof. now intros ? <- <-. Qed.

Lemma chance_wider I J A p : chance I A p -> (forall i, I i -> J i) -> chance J A p.
Proof. intros [] ?. split; eauto using determined_wider. Qed.

Lemma chance_everything I : chance I everything 1.
Proof. split; [apply determined_additive | apply P_everything]. Qed.

Lemma chance_complement I A p : chance I A p -> chance I (! A) (1 - p).
Proof. intros [? <-]. split; [now apply determined_additive | now apply (P_complement _ (determined_additive I))]. Qed.

Lemma chance_union I A B p q : chance I A p -> chance I B q -> subset A (! B) -> chance I (union A B) (p + q).
Proof. intros [? <-] [? <-]. split; [apply has_union | apply (P_union (determined I))]; auto using determined_additive. Qed.

Lemma chance_difference I A B p q : chance I A p -> chance I B q -> subset B A -> chance I (A & ! B) (p - q).
Proof.
  intros [? <-] [? <-]. pose proof (determined_additive I) as Add.
  split; [apply Add; [| apply Add] | apply (P_difference _ Add)]; easy.
Qed.

Lemma chance_meet I J K A B p q : apart I J -> (forall i, I i \/ J i -> K i) ->
  chance I A p -> chance J B q -> chance K (A & B) (p * q).
Proof.
  intros Apart Sub [HA <-] [HB <-]. split; [| now apply (groups_independent I J)].
  apply determined_additive; [apply (determined_wider I) | apply (determined_wider J)]; auto.
Qed.
End Groups.
