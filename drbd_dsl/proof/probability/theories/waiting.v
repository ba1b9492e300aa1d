(* ==== The linear arithmetic of waiting ====

   Once it is known which parts fail at all, and how each comparison comes out, every time is a linear form in the
   lives. Python proposes a tree of such cases, with a reason why each one that it leaves out can't occur. *)

(* A tree of cases. An absurd one comes with multiples of some of its facts, which are numbered from the last. *)
Inductive shares := Summed | Share (fact : N) (times : positive) (rest : shares).
Inductive case_tree := Split (no yes : case_tree) | Holds | Absurd (why : shares).

Module Waiting.
Import Circuits.

Definition form := list Q.
(* f + a g *)
Fixpoint add (f : form) (a : Q) (g : form) : form := match g with
  | [] => f | c :: g => Qreduction.Qred (hd 0%Q f + a * c) :: add (tl f) a g end.

(* A computation may ask whether a form is at least 0, and whether a part never fails. *)
Inductive asking A := Answer (a : A) | Ask (f : form) (k : bool -> asking A) | Whether (i : N) (k : bool -> asking A).
Arguments Answer {A}. Arguments Ask {A}. Arguments Whether {A}.
Fixpoint bind {A B} (m : asking A) (f : A -> asking B) := match m with
  | Answer a => f a | Ask g k => Ask g (fun b => bind (k b) f) | Whether i k => Whether i (fun b => bind (k b) f) end.
Local Notation "x <- m ;; f" := (bind m (fun x => f)) (at level 61, m at next level, right associativity).

(* A time is a form, or None for never. *)
Definition at_most (x y : option form) := match x, y with
  | _, None => Answer true
  | None, _ => Answer false
  | Some f, Some g => let gap := add g (-1) f in if forallb (Qle_bool 0) gap then Answer true else Ask gap Answer end.

Definition operated o x y := match o with
  | oAND => b <- at_most x y ;; Answer (if b then x else y)
  | oOR => b <- at_most x y ;; Answer (if b then y else x)
  | oAFTER => b <- at_most x y ;; Answer (if b then None else x)
  | oBEFORE => b <- at_most y x ;; Answer (if b then None else x)
  | oINCLUSIVE_AFTER => b <- at_most y x ;; Answer (if b then x else None)
  | oSIMULTANEOUS => b <- at_most x y ;; c <- at_most y x ;; Answer (if b && c then x else None) end.

Definition waited (d : Q) main life := match life with
  | None => Answer None
  | Some f => dead <- at_most life (Some []) ;; if dead then Answer life else match main with
      | None => Answer (if Qle_bool d 0 then None else Some (add [] (/ d) f))
      | Some g => early <- Ask (add (add [] d g) (-1) f) Answer ;;
          Answer (Some (if early then add [] (/ d) f else add f (1 - d) g)) end end.

Fixpoint inserted x l := match l with
  | [] => Answer [x]
  | y :: l => b <- at_most x y ;; rest <- inserted (if b then x else y) l ;; Answer ((if b then y else x) :: rest) end.

Fixpoint looked_up (known : list (N * option form)) i := match known with
  | [] => Whether i (fun never => Answer (if never then None else Some (repeat 0%Q (N.to_nat i) ++ [1%Q])))
  | (j, x) :: rest => if (i =? j)%N then Answer x else looked_up rest i end.

Fixpoint sorted known l := match l with
  | [] => Answer [] | i :: l => rest <- sorted known l ;; x <- looked_up known i ;; inserted x rest end.

Fixpoint evaluated known g := match g with
  | Ref i => looked_up known i
  | Const failed => Answer (if failed then Some [] else None)
  | Gate o a b => x <- evaluated known a ;; y <- evaluated known b ;; operated o x y
  | Votes k l => times <- sorted known l ;; Answer (nth (k - 1) times (Some []))
  | Wait d main life => m <- looked_up known main ;; x <- looked_up known life ;; waited d m x end.

Fixpoint all_evaluated (lines : list (N * gate)) := match lines with
  | [] => Answer []
  | (i, g) :: rest => known <- all_evaluated rest ;; x <- evaluated known g ;; Answer ((i, x) :: known) end.

Definition related known (strict : bool) a b := x <- looked_up known a ;; y <- looked_up known b ;;
  back <- at_most y x ;; if strict then Answer (negb back) else if back then at_most x y else Answer false.
Fixpoint concluded known (given : list (bool * N * N)) l r := match given with
  | [] => related known false l r
  | (strict, a, b) :: rest => met <- related known strict a b ;; if met then concluded known rest l r else Answer true end.

(* A fact says that a form is above 0, or at least 0. A case is absurd if a sum of its facts is above 0, though it has
   no positive coefficient. *)
Definition fact : Type := bool * form.
Fixpoint summed (facts : list fact) why : fact := match why with
  | Summed => (false, [])
  | Share n times rest => let f := item (false, []) facts n in let total := summed facts rest in
      (fst f || fst total, add (snd total) (Zpos times # 1) (snd f)) end.
Definition absurd (f : fact) := fst f && forallb (fun c => Qle_bool c 0) (snd f).

Fixpoint covers facts (m : asking bool) cases {struct cases} := match cases, m with
  | Absurd why, _ => absurd (summed facts why)
  | Holds, Answer b => b
  | Split no yes, Ask f k => covers ((true, add [] (-1) f) :: facts) (k false) no && covers ((false, f) :: facts) (k true) yes
  | Split no yes, Whether _ k => covers facts (k false) no && covers facts (k true) yes
  | _, _ => false end.
Definition settled lines given l r cases := covers [] (known <- all_evaluated lines ;; concluded known given l r) cases.

Section Sound.
Context (v : N -> moment).
Let finite n := match v (N.of_nat n) with At x _ => x | Forever => 0 end.
Fixpoint from n (f : form) := match f with [] => 0 | c :: f => Q2R c * finite n + from (S n) f end.
Notation value := (from 0).
Ltac to_reals := rewrite ?Qreals.Q2R_minus, ?RMicromega.Q2R_0, ?RMicromega.Q2R_1 in *;
  try replace (Q2R (-1)) with (-1) in * by (unfold Q2R; cbn; lra).

Lemma from_add a g : forall f n, from n (add f a g) = from n f + Q2R a * from n g.
Proof.
  induction g as [| c g IH]; intros f n; cbn [add from]; [ring |].
  rewrite IH, (Qreals.Qeq_eqR _ _ (Qreduction.Qred_correct _)), Qreals.Q2R_plus, Qreals.Q2R_mult. destruct f; cbn [hd tl from]; to_reals; ring.
Qed.

Lemma from_signs f : forall n, (forallb (Qle_bool 0) f = true -> 0 <= from n f) /\
  (forallb (fun c => Qle_bool c 0) f = true -> from n f <= 0).
Proof.
  induction f as [| c f IH]; intros n; cbn [from forallb]; [lra |].
  assert (0 <= finite n) by (unfold finite; destruct v; lra). rewrite !Qle_bool_real. to_reals.
  split; destruct Rle_dec; try easy; intros ?%(IH (S n)); nra.
Qed.

Fixpoint result {A} (m : asking A) := match m with
  | Answer a => a
  | Ask f k => result (k (if Rle_dec 0 (value f) then true else false))
  | Whether i k => result (k (if v i then false else true)) end.
Lemma result_bind {A B} (m : asking A) (f : A -> asking B) : result (bind m f) = result (f (result m)).
Proof. induction m; cbn; auto. Qed.

Definition stands (s : option form) (x : moment) := match s, x with
  | None, Forever => True | Some f, At y _ => value f = y | _, _ => False end.

Lemma at_most_sound {s r x y} : stands s x -> stands r y -> result (at_most s r) = le reals x y.
Proof.
  destruct s as [f |], r as [g |], x as [x ? |], y as [y ? |]; try easy. cbn [stands at_most]. intros X Y.
  generalize (proj1 (from_signs (add g (-1) f) 0)). destruct forallb; [intros Sign; specialize (Sign eq_refl); revert Sign | intros _];
    cbn [result]; rewrite from_add; to_reals; compare_reals; (easy || lra).
Qed.

Lemma operated_sound o {s r x y} : stands s x -> stands r y -> stands (result (operated o s r)) (on_times reals o x y).
Proof.
  intros X Y. generalize (at_most_sound X Y) (at_most_sound Y X).
  destruct o; cbn [operated on_times]; unfold AND, OR, AFTER, BEFORE, SIMULTANEOUS, INCLUSIVE_AFTER;
    generalize (at_most s r) (at_most r s) (le reals x y) (le reals y x); intros m n b c M N;
    rewrite !result_bind; cbn [result]; rewrite ?M, ?N; destruct b, c; first [assumption | exact I].
Qed.

Lemma waited_sound d {s r m x} : stands s m -> stands r x -> stands (result (waited d s r)) (standby_time (speed_of d) m x).
Proof.
  intros M X. rewrite speed_is. destruct r as [f |], x as [x X0 |]; try easy. unfold waited.
  rewrite result_bind, (at_most_sound X (eq_refl : stands (Some []) (ALWAYS reals))). cbn [stands] in X.
  assert (Early : 0 < Q2R d -> value (add [] (/ d) f) = Rmax 0 (x / Q2R d)).
  { intros D. rewrite from_add, Qreals.Q2R_inv, Rmax_right; [rewrite X; cbn [from]; unfold Rdiv; ring | apply Rdiv_le_0_compat; lra |].
    intros Zero%Qreals.Qeq_eqR. to_reals. lra. }
  cbn [le reals ALWAYS first no_later later_than standby_time]. destruct s as [g |], m as [m M0 |]; try easy;
    (destruct (Rle_dec x 0); [easy |]); cbn [negb bind result stands] in *; rewrite ?Qle_bool_real, ?from_add; cbn [from]; to_reals;
    repeat destruct Rle_dec; try easy; try (exfalso; nra); cbn [moment_of stands]; try (apply Early; nra).
  rewrite from_add, Rmax_right by lra. to_reals. nra.
Qed.

Definition agrees (known : list (N * option form)) := List.Forall (fun entry => stands (snd entry) (v (fst entry))) known.

Lemma looked_up_sound {known} i : agrees known -> stands (result (looked_up known i)) (v i).
Proof.
  induction 1 as [| [j x] rest]; cbn [looked_up result]; [| now destruct (N.eqb_spec i j) as [-> |]].
  assert (Unit : forall k n, from n (repeat 0%Q k ++ [1%Q]) = finite (k + n)).
  { induction k as [| k IH]; intros n; cbn [repeat app from]; rewrite ?IH, ?Nat.add_succ_comm; to_reals; cbn; ring. }
  destruct (v i) eqn:E; [| easy]. cbn. rewrite Unit. unfold finite. now rewrite Nat.add_0_r, N2Nat.id, E.
Qed.

Notation real_time := (time_of reals (standby reals real_spares) v).

Lemma evaluated_sound {known} g : agrees known -> stands (result (evaluated known g)) (real_time g).
Proof.
  intros Known. induction g as [i | [|] | o a A b B | k l | d m x]; cbn [evaluated time_of]; rewrite ?result_bind; try easy.
  - now apply looked_up_sound.
  - now apply operated_sound.
  - assert (Sorted : List.Forall2 stands (result (sorted known l)) (fold_right (insert (AND reals) (OR reals)) [] (map v l))).
    { induction l as [| i l IH]; [constructor |]. cbn [sorted map fold_right]. rewrite !result_bind.
      generalize (result (looked_up known i)) (v i) (looked_up_sound i Known).
      induction IH as [| r y ? ? Y _ IH]; intros s x X; cbn [inserted insert]; [now repeat constructor |].
      rewrite !result_bind, (at_most_sound X Y). unfold OR at 1, AND at 2. destruct (le reals x y); constructor; auto. }
    enough (Nth : forall a b, List.Forall2 stands a b -> forall n, stands (nth n a (Some [])) (nth n b (ALWAYS reals)))
      by exact (Nth _ _ Sorted _).
    induction 1; intros [| n]; cbn [nth]; auto; exact eq_refl.
  - apply waited_sound; now apply looked_up_sound.
Qed.

Lemma related_sound {known} strict a b : agrees known ->
  result (related known strict a b) = true <-> if strict then earlier reals (v a) (v b) else v a = v b.
Proof.
  intros Known. pose proof (looked_up_sound a Known) as A. pose proof (looked_up_sound b Known) as B.
  unfold related. rewrite !result_bind, (at_most_sound B A). destruct strict; [apply negb_true_iff |]. split.
  - destruct (le reals (v b) (v a)) eqn:E; [| easy]. rewrite (at_most_sound A B). intros. now apply (le_antisymmetric reals).
  - intros Same. rewrite Same at 1. rewrite le_itself, (at_most_sound A B), Same. apply le_itself.
Qed.

Definition is_true (f : fact) := if fst f then 0 < value (snd f) else 0 <= value (snd f).

Lemma covers_sound cases : forall facts m, List.Forall is_true facts -> covers facts m cases = true -> result m = true.
Proof.
  induction cases as [no No yes Yes | | why]; intros facts m Facts; cbn [covers].
  - destruct m as [| f k | i k]; try easy; intros [N Y]%andb_prop; cbn [result]; [| destruct (v i); eauto].
    destruct Rle_dec; [refine (Yes _ _ _ Y) | refine (No _ _ _ N)]; constructor; try easy.
    unfold is_true. cbn [fst snd]. rewrite from_add. to_reals. cbn. lra.
  - now destruct m.
  - assert (Sum : is_true (summed facts why)).
    { induction why as [| n times why IH]; [cbn; lra |]. cbn [summed].
      assert (One : is_true (item (false, []) facts n)).
      { unfold item. clear - Facts. generalize (N.to_nat n). induction Facts; intros [| k]; cbn [nth]; auto; apply Rle_refl. }
      assert (0 < Q2R (Zpos times # 1)) by (rewrite <- RMicromega.Q2R_0; now apply Qreals.Qlt_Rlt).
      revert One IH. destruct (item _ _ _) as [[|] f], (summed _ _) as [[|] g]; unfold is_true; cbn [fst snd orb];
        rewrite from_add; nra. }
    intros [Strict Sign%(from_signs _ 0)]%andb_prop. unfold is_true in Sum. rewrite Strict in Sum. lra.
Qed.

Theorem by_arithmetic {lines given l r cases} : settled lines given l r cases = true ->
  wired reals (standby reals real_spares) v lines -> follows reals v given l r.
Proof.
  intros Settled%covers_sound Wired; [| constructor]. rewrite result_bind in Settled.
  assert (Known : agrees (result (all_evaluated lines))).
  { clear Settled. induction lines as [| [i g] rest IH]; [constructor |]. injection Wired as Line Rest%IH.
    cbn [all_evaluated]. rewrite !result_bind. constructor; [| easy]. cbn [fst snd]. rewrite <- Line. now apply evaluated_sound. }
  induction given as [| [[strict a] b] rest IH]; cbn [concluded follows] in *; [now apply (related_sound false l r Known) |].
  intros Given%(related_sound strict a b Known). rewrite result_bind, Given in Settled. auto.
Qed.
End Sound.
End Waiting.
