(* ==== Exponential lives race to the first failure, and those that are left start afresh ==== *)

Fixpoint total (n : nat) (f : nat -> R) := match n with O => 0 | S n => total n f + f n end.
Definition every (n : nat) (p : nat -> bool) := forallb p (seq 0 n).

Lemma every_spec n p : every n p = true <-> forall j, (j < n)%nat -> p j = true.
Proof. unfold every. rewrite forallb_forall. split; intros H j J; apply H; rewrite in_seq in *; lia. Qed.

Lemma total_linear n f g h c : (forall j, h j = f j + c * g j) -> total n h = total n f + c * total n g.
Proof. intros H. induction n as [| n IH]; cbn; [| rewrite IH, H]; ring. Qed.

Lemma total_but_one n i f g : (forall j, j <> i -> g j = f j) ->
  total n g = total n f + if (i <? n)%nat then g i - f i else 0.
Proof.
  intros H. induction n as [| n IH]; [cbn; ring |]. cbn [total]. rewrite IH.
  destruct (Nat.eq_dec n i) as [-> | Other]; [| rewrite (H n Other)];
    repeat match goal with |- context [(?a <? ?b)%nat] => destruct (Nat.ltb_spec a b) end; try lia; ring.
Qed.

Lemma total_continuous n c (f : nat -> R -> R) x : (forall i, (i < n)%nat -> c i <> 0 -> forall x, continuous (f i) x) ->
  continuous (fun t => total n (fun i => c i * f i t)) x.
Proof.
  induction n as [| n IH]; intros Each; [apply continuous_const |].
  apply (continuous_plus (fun t => total n (fun i => c i * f i t))); [auto |]. destruct (Req_dec (c n) 0) as [-> |].
  - apply (continuous_ext (fun _ => 0)), continuous_const. intros. symmetry. apply Rmult_0_l.
  - apply (continuous_mult (fun _ => c n)); auto using continuous_const.
Qed.

(* What is left of a life once c of it is used up. *)
Definition less (c : R) (x : moment) := match x with At x _ => moment_of (x - c) | Forever => Forever end.

Lemma later_less a c x : 0 <= a -> later_than a (less c x) = later_than (a + c) x.
Proof. intros. destruct x; [| easy]. cbn. unfold Rmax. now compare_reals. Qed.

Lemma later_earlier a b x : later_than b x = true -> a <= b -> later_than a x = true.
Proof. destruct x; compare_reals; (easy || lra). Qed.

Definition during {O} (G : set O) (y : O -> R) u v : set O :=
  fun w => G w && if Rle_dec (y w) u then false else if Rle_dec (y w) v then true else false.

Lemma during_spec {O} (G : set O) y u v w : during G y u v w = true <-> G w = true /\ u < y w <= v.
Proof. unfold during. destruct (G w); compare_reals; intuition (easy || lra). Qed.

Lemma decay_integral c r u v : is_RInt (fun s => c * (r * exp (- (r * s)))) u v (c * (exp (- (r * u)) - exp (- (r * v)))).
Proof.
  replace (c * _) with (- c * exp (- (r * v)) - - c * exp (- (r * u))) by ring.
  apply (is_RInt_derive (fun s => - c * exp (- (r * s)))); intros s _; [auto_derive; [easy | ring] |].
  apply (ex_derive_continuous (fun s => c * (r * exp (- (r * s))))). now auto_derive.
Qed.

Lemma has_integral (f : R -> R) u v : (forall x, continuous f x) -> is_RInt f u v (RInt f u v).
Proof. intros. now apply (RInt_correct f), (ex_RInt_continuous f). Qed.

Ltac smooth := intros; lazymatch goal with |- continuous ?f _ => apply (ex_derive_continuous f); now auto_derive end.

Section Races.
Context {space : Space} {lives : list (life space)} (Independent : independent lives) (I : group).
Notation has := (chance lives I).
Implicit Types G A D : set space.

(* [conditioning], where the time y has the density f on G. *)
Lemma by_stretches G A y (f k : R -> R) t : (forall x, continuous f x) -> (forall x, continuous k x) ->
  (forall u v, 0 <= u <= v -> has (during G y u v) (RInt f u v)) ->
  (forall u v, 0 <= u <= v -> v <= t -> exists p q L U, (u <= p <= v /\ u <= q <= v) /\
    has L (k p * RInt f u v) /\ has U (k q * RInt f u v) /\
    subset L (A & during G y u v) /\ subset (A & during G y u v) U) ->
  forall u v, 0 <= u <= v -> v <= t -> has (A & during G y u v) (RInt (fun x => f x * k x) u v).
Proof.
  intros Density Kernel Mass Squeeze a b AB BT. set (F (s : R) := RInt f 0 s : R).
  set (Y w := if G w then if Rle_dec (y w) 0 then Forever else moment_of (y w) else Forever).
  assert (During : forall u v, 0 <= u <= v -> fails_during Y u v = during G y u v /\ works Y u = ! during G y 0 u).
  { split; extensionality w; unfold fails_during, during, meet, "! _", works, Y; destruct (G w); try easy;
      destruct (Rle_dec (y w) 0); cbn; rewrite ?Rmax_right by lra; now compare_reals. }
  assert (Rise : forall u v, RInt f u v = F v - F u :> R).
  { intros. unfold F. rewrite <- (RInt_Chasles f 0 u v) by (eexists; now apply has_integral). change plus with Rplus. lra. }
  destruct (conditioning _ (decided_additive lives Independent I) Y F t) with A k a b as [Own Value]; try easy.
  - intros s ?. rewrite (proj2 (During s s ltac:(lra))). apply (chance_complement _ Independent), Mass. lra.
  - intros eps E. destruct (uniformly_continuous k 0 t eps) as (width & W & Near);
      [intros; now apply continuity_pt_filterlim, Kernel | easy |].
    exists width. split; [easy |]. intros u v UV VT ?. cbv zeta. rewrite (proj1 (During u v UV)), <- Rise.
    destruct (Squeeze u v UV VT) as (p & q & L & U & ? & [? PL] & [? PU] & ? & ?). exists L, U.
    pose proof (P_range (during G y u v)) as Range. rewrite (proj2 (Mass u v UV)) in Range.
    assert (P L <= P (L & during G y u v) /\ P (U & during G y u v) <= P U) by (split; apply P_monotone; truth_table).
    assert (- eps < k p - k u < eps /\ - eps < k q - k u < eps) by (split; apply Near; lra).
    repeat split; try easy; [truth_table | nra | nra].
  - rewrite (proj1 (During a b AB)) in Own, Value. split; [easy |]. rewrite <- (integral_is _ _ _ _ _ Value).
    apply integral_is, integral_of_density; [easy | | easy]. intros. rewrite <- Rise. now apply has_integral.
Qed.

(* Disjoint pieces D add up. Once they have all of the probability of G, what they leave out doesn't count. *)
Lemma pieces_add A D D' m m' p p' : has D m -> has (A & D) p -> has D' m' -> has (A & D') p' -> subset D (! D') ->
  has (union D D') (m + m') /\ has (A & union D D') (p + p').
Proof.
  intros. same (A & union D D') as (union (A & D) (A & D')). split; apply chance_union; try easy. truth_table.
Qed.

Lemma pieces_fill G A D m p : has G m -> has D m -> subset D G -> has (A & D) p -> has (G & A) p.
Proof.
  intros HG HD Sub Inner. assert (Outer : has (union (A & D) (G & ! D)) (p + (m - m))).
  { apply chance_union; [easy | easy | now apply chance_difference | truth_table]. }
  destruct Inner, Outer. assert (Below : subset (A & D) (G & A)) by truth_table.
  assert (Above : subset (G & A) (union (A & D) (G & ! D))) by truth_table. split.
  - apply completion_complete. intros eps ?. exists (A & D), (union (A & D) (G & ! D)). repeat split; try easy. lra.
  - apply P_monotone in Below, Above. lra.
Qed.

Context (n : nat) (rate : nat -> R).
Definition hazard (age : nat -> R) := total n (fun j => rate j * age j).
Definition outlast (X : space -> nat -> moment) (age : nat -> R) : set space :=
  fun w => every n (fun j => later_than (age j) (X w j)).
Definition ages (alive : nat -> bool) (age : nat -> R) := forall j, 0 <= age j /\ (alive j = false -> age j = 0).

(* On the set G, whose probability is m, the n lives X are above 0, and those alive are independent and exponential. *)
Definition fresh alive G X m := subset G (outlast X (fun _ => 0)) /\
  forall age, ages alive age -> has (G & outlast X age) (m * exp (- hazard age)).

(* Wherever the lives are fresh, the time B of them has the CDF F. *)
Definition behaves alive (B : (nat -> moment) -> moment) (F : R -> R) :=
  forall G X m t, fresh alive G X m -> 0 <= t -> has (G & works (fun w => B (X w)) t) (m * (1 - F t)).

Lemma hazard_none : hazard (fun _ => 0) = 0.
Proof. unfold hazard. induction n as [| k IH]; cbn; [| rewrite IH]; ring. Qed.

Lemma hazard_later a v p : hazard (fun j => a j + v j * p) = hazard a + p * hazard v.
Proof. apply total_linear. intros. ring. Qed.

Lemma fresh_mass alive G X m : fresh alive G X m -> has G m.
Proof.
  intros [Sub Law]. eapply chance_as; [apply (Law (fun _ => 0)); split; [lra | easy] | truth_table |].
  rewrite hazard_none, Ropp_0, exp_0. ring.
Qed.

Lemma fresh_fewer alive alive' G X m : fresh alive G X m -> (forall j, alive j = false -> alive' j = false) -> fresh alive' G X m.
Proof. intros [? Law] Sub. split; [easy |]. intros age Ages. apply Law. intros j. split; [| intros ?%Sub]; now apply Ages. Qed.

Context (alive : nat -> bool) (speed : nat -> R) (Speeds : ages alive speed).

(* What is left of the lives x when life i has failed at the time y. *)
Definition left_after i y (x : nat -> moment) j := if (j =? i)%nat then Forever else less (speed j * y) (x j).

(* If life i fails first, then B is the time of that failure plus the time B' of what is left. *)
Definition goes_on i (B B' : (nat -> moment) -> moment) := forall x y H t, 0 < y <= t -> x i = At (speed i * y) H ->
  (forall j, (j < n)%nat -> j <> i -> later_than (speed j * y) (x j) = true) ->
  later_than t (B x) = later_than (t - y) (B' (left_after i y x)).

Section First.
Context G X m (Fresh : fresh alive G X m) (i : nat) (Among : (i < n)%nat) (Ageing : 0 < speed i).
Definition failure w := match X w i with At x _ => x / speed i | Forever => 0 end.
Definition others (age : nat -> R) w := every n (fun j => (j =? i)%nat || later_than (age j) (X w j)).
Definition wins : set space := fun w => G w && others (fun j => speed j * failure w) w.
Let r := rate i * speed i.
Definition winning (s : R) := m * (r * exp (- (hazard speed * s))).

Lemma others_spec age w : others age w = true <-> forall j, (j < n)%nat -> j <> i -> later_than (age j) (X w j) = true.
Proof. unfold others. rewrite every_spec. split; intros H j J; specialize (H j J); destruct (Nat.eqb_spec j i); now auto. Qed.

Lemma others_earlier a b w : others b w = true -> (forall j, a j <= b j) -> others a w = true.
Proof. rewrite !others_spec. eauto using later_earlier. Qed.

Lemma failure_at w : 0 < failure w -> exists H, X w i = At (speed i * failure w) H.
Proof.
  unfold failure. destruct (X w i) as [x H |]; [| lra]. replace (speed i * (x / speed i)) with x by (field; lra). now exists H.
Qed.

Lemma failure_and_others age u v : ages alive age -> 0 <= u <= v ->
  has (others age & during G failure u v) (exp (rate i * age i - hazard age) * RInt (fun s => m * (r * exp (- (r * s)))) u v).
Proof.
  intros Ages UV. set (until s j := if (j =? i)%nat then speed i * s else age j).
  assert (Corner : forall s, 0 <= s -> has (G & (works (fun w => X w i) (speed i * s) & others age))
    (m * (exp (rate i * age i - hazard age) * exp (- (r * s))))).
  { intros s ?. eapply chance_as; [apply (proj2 Fresh (until s)) | f_equal |]; unfold until.
    - intros j. destruct (Nat.eqb_spec j i) as [-> |]; [| apply Ages]. split; [nra | intros Dead%Speeds; lra].
    - extensionality w. apply eq_true_iff_eq. unfold outlast, meet, works. rewrite andb_true_iff, every_spec, others_spec. split.
      + intros All. split; [specialize (All i Among); now rewrite Nat.eqb_refl in All |].
        intros j J%All Other%Nat.eqb_neq. now rewrite Other in J.
      + intros [] j ?. destruct (Nat.eqb_spec j i) as [-> |]; auto.
    - rewrite <- exp_plus. do 2 f_equal. unfold hazard, r.
      rewrite (total_but_one n i (fun j => rate j * age j)) by now intros j ->%Nat.eqb_neq.
      rewrite Nat.eqb_refl, (proj2 (Nat.ltb_lt _ _) Among). ring. }
  eapply chance_as; [apply (chance_difference _ Independent _ _ _ _ _ (Corner u ltac:(lra)) (Corner v ltac:(lra))) | |].
  - pose proof (works_earlier (fun w => X w i) (speed i * u) (speed i * v) ltac:(nra)). truth_table.
  - extensionality w. unfold meet, "! _", during, works, failure. destruct (G w), (others age w); rewrite ?andb_false_r; try easy.
    destruct (X w i) as [x ? |]; [| now compare_reals]. assert (x = speed i * (x / speed i)) by (field; lra).
    compare_reals; try easy; exfalso; nra.
  - rewrite (is_RInt_unique _ _ _ _ (decay_integral m r u v)). ring.
Qed.

(* The lack of memory: whenever life i wins, what is left of the others is fresh again. *)
Lemma afresh u v : 0 <= u <= v -> fresh (fun j => alive j && negb (j =? i)%nat) (during wins failure u v)
  (fun w => left_after i (failure w) (X w)) (RInt winning u v).
Proof.
  intros UV. assert (Left : forall age w, (forall j, 0 <= age j) ->
    outlast (fun w => left_after i (failure w) (X w)) age w = others (fun j => age j + speed j * failure w) w).
  { intros age w ?. unfold outlast, others, every, left_after. f_equal. extensionality j.
    destruct (j =? i)%nat; [easy | now apply later_less]. }
  split.
  { intros w [[_ Wins]%andb_prop _]%during_spec. rewrite Left by (intros; lra). apply (others_earlier _ _ _ Wins). intros; lra. }
  intros age Ages. set (k p := exp (- hazard age - (hazard speed - r) * p)).
  assert (Later : forall p a b, 0 <= p -> 0 <= a <= b -> has (others (fun j => age j + speed j * p) & during G failure a b)
    (k p * RInt (fun s => m * (r * exp (- (r * s)))) a b)).
  { intros p a b ? ?. eapply chance_as; [apply failure_and_others; [| eassumption] | reflexivity |].
    - intros j. destruct (Ages j) as [? Zero], (Speeds j) as [? Still]. split; [nra |]. intros Dead.
      rewrite Zero, Still by now rewrite ?Dead. ring.
    - rewrite hazard_later, (proj2 (Ages i)) by now rewrite Nat.eqb_refl, andb_false_r. unfold k, r. do 2 f_equal. ring. }
  eapply chance_as; [apply (by_stretches G (fun w => others (fun j => age j + speed j * failure w) w) failure
    (fun s => m * (r * exp (- (r * s)))) k v) with (u := u) (v := v); try lra; try (unfold k; smooth) | |].
  - intros a b ?. eapply chance_as; [apply (failure_and_others (fun _ => 0) a b); [split; [lra | easy] | easy] | |].
    + extensionality w. unfold meet, during. destruct (G w) eqn:In; [| apply andb_false_r].
      rewrite (proj2 (others_spec _ _)); [easy |]. intros j J _. exact (proj1 (every_spec _ _) (proj1 Fresh w In) j J).
    + rewrite hazard_none, Rmult_0_r, Rminus_0_r, exp_0. apply Rmult_1_l.
  - intros a b ? _. exists b, a. do 2 eexists. split; [lra |]. do 2 (split; [apply Later; lra |]).
    split; intros w [Others During]%andb_prop; apply andb_true_intro; (split; [| easy]); apply during_spec in During;
      apply (others_earlier _ _ _ Others); intros j; destruct (Speeds j); nra.
  - extensionality w. unfold meet, during, wins. rewrite Left by apply Ages.
    destruct (others (fun j => age j + _) w) eqn:Others; [| now rewrite andb_false_r].
    rewrite (others_earlier _ _ _ Others), !andb_true_r; [easy |]. intros j. destruct (Ages j). lra.
  - rewrite (Rmult_comm (RInt _ _ _)). apply is_RInt_unique, (is_RInt_ext (fun s => scal (exp (- hazard age)) (winning s))).
    + intros s _. change scal with Rmult. unfold winning, k. rewrite (Rmult_comm (exp _)), !Rmult_assoc, <- !exp_plus.
      do 3 f_equal. ring.
    + apply (is_RInt_scal winning), has_integral. unfold winning. smooth.
Qed.

Lemma after_winning B B' F t : 0 <= t -> goes_on i B B' -> (forall x, continuous F x) ->
  behaves (fun j => alive j && negb (j =? i)%nat) B' F -> exists p,
  is_RInt (fun s => winning s * (1 - F (t - s))) 0 t p /\ has (works (fun w => B (X w)) t & during wins failure 0 t) p.
Proof.
  intros T Goes Continuous Behaves. assert (Density : forall x, continuous winning x) by (unfold winning; smooth).
  assert (Kernel : forall x, continuous (fun s => 1 - F (t - s)) x).
  { intros. apply (continuous_comp (fun s => F (t - s)) (Rminus 1)); [apply (continuous_comp (Rminus t) F) |];
      try easy; [apply (ex_derive_continuous (fun s => t - s)) | apply (ex_derive_continuous (fun s => 1 - s))]; now auto_derive. }
  eexists. split; [apply has_integral; intros; now apply (continuous_mult winning) |].
  apply (by_stretches _ _ _ winning (fun s => 1 - F (t - s)) t); try easy; try lra; [intros; eapply fresh_mass; now apply afresh |].
  intros u v UV VT. exists u, v. do 2 eexists. split; [lra |].
  do 2 (split; [rewrite Rmult_comm; apply (Behaves _ _ _ _ (afresh u v UV)); lra |]).
  assert (Same : forall w, during wins failure u v w = true -> u < failure w <= v /\
    later_than t (B (X w)) = later_than (t - failure w) (B' (left_after i (failure w) (X w)))).
  { intros w [[_ Wins]%andb_prop ?]%during_spec. destruct (failure_at w) as [Positive Fails]; [lra |].
    split; [easy |]. apply (Goes _ _ Positive); [lra | easy | now apply others_spec]. }
  split; intros w; unfold meet, works; (destruct (during wins failure u v w) eqn:During; [| now rewrite andb_false_r]);
    rewrite !andb_true_r; destruct (Same w During) as [? ->]; intros Later; apply (later_earlier _ _ _ Later); lra.
Qed.
End First.

(* Kolmogorov's backward equation. [next i] is the CDF of what follows if life i fails first. *)
Theorem race B (F : R -> R) (next : nat -> R -> R) :
  (forall x t, 0 <= t -> (forall j, (j < n)%nat -> later_than (speed j * t) (x j) = true) -> later_than t (B x) = true) ->
  (forall i, (i < n)%nat -> rate i * speed i <> 0 -> exists B', goes_on i B B' /\ (forall x, continuous (next i) x) /\
    behaves (fun j => alive j && negb (j =? i)%nat) B' (next i)) ->
  F 0 = 0 -> (forall t, is_derive F t (total n (fun i => rate i * speed i * next i t) - hazard speed * F t)) ->
  behaves alive B F.
Proof.
  intros Waits Moves Start Slope G X m t Fresh T. set (A := works _ t). set (e s := m * exp (- (hazard speed * s))).
  assert (Pieces : forall k, (k <= n)%nat -> exists D mass p, has D (e t + mass) /\ has (A & D) (e t + p) /\
    is_RInt (fun s => e s * total k (fun i => rate i * speed i)) 0 t mass /\
    is_RInt (fun s => e s * (total k (fun i => rate i * speed i) - total k (fun i => rate i * speed i * next i (t - s)))) 0 t p /\
    forall w, D w = true -> G w = true /\
      forall i, (k <= i < n)%nat -> 0 < speed i -> during (wins G X i) (failure X i) 0 t w = true -> False).
  { induction k as [| k IH]; intros K.
    - exists (G & outlast X (fun j => 0 + speed j * t)), 0, 0.
      assert (Quiet : has (G & outlast X (fun j => 0 + speed j * t)) (e t + 0)).
      { eapply chance_as; [apply Fresh | reflexivity | unfold e; rewrite hazard_later, hazard_none, Rplus_0_r; do 3 f_equal; ring].
        intros j. destruct (Speeds j) as [? Still]. split; [nra | intros ->%Still; ring]. }
      assert (Sure : subset (outlast X (fun j => 0 + speed j * t)) A).
      { intros w All. apply Waits; [easy |]. intros j J. rewrite <- (Rplus_0_l (_ * t)). exact (proj1 (every_spec _ _) All j J). }
      assert (Zero : forall f : R -> R, (forall s, 0 = f s) -> is_RInt f 0 t 0).
      { intros f E. apply (is_RInt_ext (fun _ => 0)); [easy |]. generalize (is_RInt_const 0 t 0).
        change scal with Rmult. now rewrite Rmult_0_r. }
      split; [easy |]. split; [eapply chance_as; [exact Quiet | truth_table | easy] |].
      do 2 (split; [apply Zero; intros; cbn; ring |]). intros w [? All]%andb_prop. split; [easy |].
      intros i [_ J] Ageing [_ Early]%during_spec. apply (proj1 (every_spec _ _) All) in J.
      destruct (failure_at X i Ageing w) as [? Fails]; [lra |]. rewrite Fails in J. revert J. compare_reals; [easy | nra].
    - destruct IH as (D & mass & p & HD & HA & Mass & Value & Apart); [lia |]. cbn [total].
      destruct (Req_dec (rate k * speed k) 0) as [Zero | Positive].
      { exists D, mass, p. rewrite Zero. do 2 (split; [easy |]).
        split; [| split]; [revert Mass | revert Value |]; try (apply is_RInt_ext; intros; cbn; ring).
        intros w [? Rest]%Apart. split; [easy |]. intros i ?. apply Rest. lia. }
      assert (Ageing : 0 < speed k) by (destruct (Speeds k) as [[| Zero] _]; [easy | rewrite <- Zero in Positive; lra]).
      destruct (Moves k K Positive) as (B' & Goes & Continuous & Behaves).
      destruct (after_winning G X m Fresh k K Ageing B B' _ t T Goes Continuous Behaves) as (q & More & HA').
      pose proof (fresh_mass _ _ _ _ (afresh G X m Fresh k K Ageing 0 t ltac:(lra))) as HD'.
      destruct (pieces_add A _ _ _ _ _ _ HD HA HD' HA') as [Union Within].
      { intros w [_ Rest]%Apart. apply negb_true_iff, not_true_is_false. refine (Rest k _ Ageing). lia. }
      rewrite Rplus_assoc in Union, Within. do 3 eexists. split; [exact Union |]. split; [exact Within |]. split; [| split].
      + eapply is_RInt_ext; [| refine (is_RInt_plus _ _ _ _ _ _ Mass (has_integral (winning m k) 0 t _)); unfold winning; smooth].
        intros. unfold winning, e. cbn. unfold plus. cbn. ring.
      + eapply is_RInt_ext; [| exact (is_RInt_plus _ _ _ _ _ _ Value More)]. intros. unfold winning, e. cbn. unfold plus. cbn. ring.
      + intros w [[? Rest]%Apart | [[? Wins]%andb_prop ?]%during_spec]%orb_prop; (split; [easy |]); intros i ?; [apply Rest; lia |].
        intros Ageing' [[_ Wins']%andb_prop ?]%during_spec. rewrite others_spec in Wins, Wins'.
        generalize (Wins i ltac:(lia) ltac:(lia)) (Wins' k K ltac:(lia)).
        destruct (failure_at X i Ageing' w ltac:(lra)) as [? ->], (failure_at X k Ageing w ltac:(lra)) as [? ->].
        compare_reals; try easy. nra. }
  destruct (Pieces n (le_n n)) as (D & mass & p & HD & HA & Mass & Value & Inside). fold (hazard speed) in Mass, Value.
  assert (e t + mass = m /\ e t + p = m * (1 - F t)) as [All Result]; [| rewrite All in HD; rewrite Result in HA].
  2: { apply (pieces_fill G A D m); [eapply fresh_mass, Fresh | easy | now intros w []%Inside | easy]. }
  apply (is_RInt_unique (V := R_CompleteNormedModule)) in Mass, Value. split.
  - erewrite <- Mass, is_RInt_unique; [| eapply is_RInt_ext; [| apply (decay_integral m (hazard speed))]; intros; unfold e; cbn; ring].
    unfold e. rewrite Rmult_0_r, Ropp_0, exp_0. ring.
  - erewrite <- Value, is_RInt_unique; [| apply (is_RInt_derive (fun s => - e s * (1 - F (t - s)))); intros s _].
    + change minus with Rminus. unfold e. rewrite Rmult_0_r, Ropp_0, exp_0, Rminus_0_r, (Rminus_diag_eq t t), Start by easy. ring.
    + unfold e. auto_derive; [eexists; apply Slope |].
      rewrite (is_derive_unique (fun x : R => F x) _ _ (Slope _)). unfold Rminus. ring.
    + apply (continuous_mult e); [unfold e; smooth |]. apply (continuous_minus (fun _ => hazard speed)); [apply continuous_const |].
      apply (continuous_comp (fun s => t - s) (fun t => total n (fun i => rate i * speed i * next i t))); [smooth |].
      apply total_continuous. intros i Among Positive. now destruct (Moves i Among Positive) as (_ & _ & ? & _).
Qed.
End Races.
