(* ==== A formula as Python prints it ====

   It is made of sums and products of chances, each of which speaks of one source. Coq reads it as a set, and checks that
   it adds only disjoint sets, multiplies only independent ones, and is the model up to situations of chance 0. *)

Module Printed.
Inductive leaf := One (s : N) (works : bool) | Two (s : N) (s0 s1 s2 s3 s4 s5 : bool).
Inductive printed := Number (one : bool) | Leaf (n : N) | Row (n : N) | Less (a : printed) | Times (a b : printed) | Plus (a b : printed).

Definition sure (b : bool) := if b then Certain else Impossible.
Definition formula_of l := match l with
  | One s b => Pivot (Works s) (sure b) (sure (negb b))
  | Two s a b c d e f => Cases s (sure a) (sure b) (sure c) (sure d) (sure e) (sure f) end.
Definition leaf_logic l := formula_logic (formula_of l).

Definition number (leaves rows : list R) := fix number e := match e with
  | Number one => if one then 1 else 0 | Leaf n => item 0 leaves n | Row n => item 0 rows n
  | Less a => 1 - number a | Times a b => number a * number b | Plus a b => number a + number b end.

Section Check.
Context (shapes : list shape) (leaves nulls : list leaf).
Notation leaf_at := (item (Two 0 false false false false false false) leaves).
Notation Or a b := (If a (Truth true) b).
Notation And a b := (If a b (Truth false)).
Definition leaf_support l := support shapes [] (formula_of l).

Definition rests_on (rows : list (option N)) := fix rests_on e := match e with
  | Number _ => Some 0%N | Leaf n => if (N.to_nat n <? length leaves)%nat then leaf_support (leaf_at n) else None
  | Row n => item None rows n | Less a => rests_on a
  | Times a b => combined joined (rests_on a) (rests_on b) | Plus a b => merged (rests_on a) (rests_on b) end.

Definition as_logic (skip : N) := fix as_logic e := match e with
  | Number one => Truth one | Leaf n => leaf_logic (leaf_at n) | Row n => Line (skip + n)
  | Less a => If (as_logic a) (Truth false) (Truth true)
  | Times a b => And (as_logic a) (as_logic b) | Plus a b => Or (as_logic a) (as_logic b) end.
Fixpoint overlap skip e := match e with
  | Less a => overlap skip a | Times a b => Or (overlap skip a) (overlap skip b)
  | Plus a b => Or (And (as_logic skip a) (as_logic skip b)) (Or (overlap skip a) (overlap skip b)) | _ => Truth false end.
Fixpoint overlaps skip rows := match rows with
  | [] => Truth false | e :: rest => Or (overlap (N.succ skip) e) (overlaps (N.succ skip) rest) end.
Definition negligible := fold_right (fun l rest => Or (leaf_logic l) rest) (Truth false) nulls.

Definition agrees model rows := let circuit := map (as_logic 0) rows in let depth := (4 * length shapes + 1)%nat in
  forallb all_settled model && forallb (fun l => if leaf_support l then true else false) nulls
  && (if nth 0 (run rests_on rows) None then true else false)
  && Decisions.equal depth (overlaps 0 rows :: circuit) [Truth false]
  && Decisions.equal depth (Or negligible (Line 0) :: map diagram_logic model) (Or negligible (Line 0) :: circuit).

Lemma leaf_alone test lines l : holds test lines (leaf_logic l) = holds test [] (leaf_logic l).
Proof. destruct l as [s [|] | s [|] [|] [|] [|] [|] [|]]; reflexivity. Qed.

Lemma skipping test before lines e : let skip := N.of_nat (length before) in
  holds test (before ++ lines) (as_logic skip e) = holds test lines (as_logic 0 e) /\
  holds test (before ++ lines) (overlap skip e) = holds test lines (overlap 0 e).
Proof.
  induction e as [| | n | a [A A'] | a [A A'] b [B B'] | a [A A'] b [B B']]; cbn [as_logic overlap holds];
    rewrite ?A, ?A', ?B, ?B'; split; try reflexivity; [now rewrite leaf_alone, (leaf_alone _ lines) |].
  unfold item. now rewrite N2Nat.inj_add, Nat2N.id, app_nth2_plus.
Qed.

Context {S : Space} (lives : list (life S)) (Independent : independent lives) (t : R) (T : 0 <= t).
Context (sources : list (source S)) (Valid : List.Forall (valid lives t) sources) (Shapes : map shape_of sources = shapes).
Definition leaf_value l := real_value (map chances_of sources) [] (formula_of l).
Notation truth w := (holds (tests t sources w)).
Notation truths w rows := (run (truth w) (map (as_logic 0) rows)).

Lemma leaf_chance l g : leaf_support l = Some g -> chance lives (members g) (fun w => truth w [] (leaf_logic l)) (leaf_value l).
Proof.
  unfold leaf_support. rewrite <- Shapes.
  intros Support. assert (All := formula_sound lives Independent t sources Valid [formula_of l] 0%nat). exact (All g Support).
Qed.

Lemma rows_chance rows : forall before : S -> list bool, forall skip, (forall w, N.of_nat (length (before w)) = skip) ->
  (forall w, truth w (before w ++ truths w rows) (overlaps skip rows) = false) ->
  forall n g, nth n (run rests_on rows) None = Some g ->
  chance lives (members g) (fun w => nth n (truths w rows) false) (nth n (run (number (map leaf_value leaves)) rows) 0).
Proof.
  induction rows as [| e rest IH]; intros before skip Skip Apart; [now intros [|] |].
  set (longer w := before w ++ [truth w (truths w rest) (as_logic 0 e)]).
  assert (Longer : forall w, N.of_nat (length (longer w)) = N.succ skip)
    by (intros w; unfold longer; rewrite app_length, <- (Skip w); cbn [length]; lia).
  assert (Both : forall w, truth w (truths w rest) (overlap 0 e) = false /\
    truth w (longer w ++ truths w rest) (overlaps (N.succ skip) rest) = false).
  { intros w. rewrite <- (proj2 (skipping _ (longer w) _ e)), Longer. apply orb_false_iff. unfold longer. rewrite <- app_assoc. apply Apart. }
  specialize (IH longer _ Longer (fun w => proj2 (Both w))). pose proof (fun w => proj1 (Both w)) as Own.
  clear Both Longer longer Apart Skip. intros [| n]; [| apply IH]. cbn [run map nth].
  induction e as [one | n | n | a A | a A b B | a A b B]; cbn [rests_on number]; intros g.
  - intros _. destruct one; [now apply chance_everything |].
    eapply chance_as; [apply chance_complement, chance_everything; easy | reflexivity | ring].
  - destruct (Nat.ltb_spec (N.to_nat n) (length leaves)); [| easy]. intros Support%leaf_chance.
    apply (chance_as _ _ _ _ _ _ Support); [extensionality w; symmetry; apply leaf_alone |].
    unfold item. rewrite <- (map_nth leaf_value). apply nth_indep. now rewrite map_length.
  - apply IH.
  - intros Support. exact (chance_complement _ Independent _ _ _ (A Own _ Support)).
  - destruct (rests_on _ a) as [ga |], (rests_on _ b) as [gb |]; try discriminate. intros [Apart Within]%joined_groups.
    assert (Each := fun w => proj1 (orb_false_iff _ _) (Own w)).
    exact (chance_meet _ Independent _ _ _ _ _ _ _ Apart Within (A (fun w => proj1 (Each w)) _ eq_refl) (B (fun w => proj2 (Each w)) _ eq_refl)).
  - destruct (rests_on _ a) as [ga |], (rests_on _ b) as [gb |]; try discriminate. intros [= <-].
    assert (Sum := fun w => proj1 (orb_false_iff _ _) (Own w)). assert (Each := fun w => proj1 (orb_false_iff _ _) (proj2 (Sum w))).
    refine (chance_union _ Independent _ _ _ _ _ (chance_wider _ _ _ _ _ (A (fun w => proj1 (Each w)) _ eq_refl) _)
      (chance_wider _ _ _ _ _ (B (fun w => proj2 (Each w)) _ eq_refl) _) _).
    1, 2: unfold members; intros i Member; rewrite N.lor_spec, Member; auto using orb_true_r.
    intros w Holds. generalize (proj1 (Sum w)). revert Holds.
    assert (Apart : forall x y, x = true -> x && y = false -> negb y = true) by (now intros ? ? -> [= ->]). apply Apart.
Qed.

Lemma null_set (A B : set S) : measurable A -> measurable B -> P A = 0 -> P (B & ! A) = P B /\ P (union A B) = P B.
Proof.
  intros MA MB Null. pose proof (@measurable_additive S) as Add.
  rewrite (P_split _ Add (union A B) A), (P_split _ Add B A) by (assumption || now apply (has_union _ Add)).
  same (union A B & A) as A. same (union A B & ! A) as (B & ! A).
  assert (P (B & A) <= P A) by (apply P_monotone; truth_table). pose proof (P_range (B & A)). lra.
Qed.

Lemma sound model rows block pieces value values : agrees model rows = true ->
  defines (diagram_life sources) model (block :: pieces) -> defines (number (map leaf_value leaves)) rows (value :: values) ->
  List.Forall (fun l => leaf_value l = 0) nulls -> Rel block t = value.
Proof.
  unfold agrees. rewrite !andb_true_iff. intros ((((Settled & Known) & Support) & Apart) & Same) Model%defines_run Rows%defines_run Nulls.
  destruct (nth 0 _ None) as [g |] eqn:G; [| easy].
  destruct (rows_chance rows (fun _ => []) 0%N (fun _ => eq_refl) (fun w => Decisions.equal_sound _ _ _ _ Apart) 0%nat g G) as [MB Value].
  rewrite Rows in Value. cbn [nth] in Value. rewrite <- Value. apply (determined_measurable _ Independent) in MB.
  set (B := fun w => nth 0 _ false) in *. set (A w := truth w [] negligible).
  assert (Null : measurable A /\ P A = 0 /\ forall w lines, truth w lines negligible = A w).
  { subst A. unfold negligible. clear Same. induction Nulls as [| l rest Zero _ IH].
    - pose proof (@measurable_additive S) as Add. change (fun _ : S => _) with (! @everything S).
      rewrite (P_complement _ Add), P_everything by apply Add. repeat split; [apply Add, Add | ring].
    - apply andb_prop in Known as [Own (M & Rest & Alone)%IH]. destruct (leaf_support l) eqn:E; [| easy].
      apply leaf_chance in E as [ML%(determined_measurable _ Independent) PL]. rewrite Zero in PL. split; [| split].
      + exact (has_union _ measurable_additive _ _ ML M).
      + rewrite <- Rest. exact (proj2 (null_set _ _ ML M PL)).
      + intros w lines. cbn [fold_right holds]. now rewrite leaf_alone, Alone. }
  destruct Null as (MA & Zero & Alone), (null_set A B MA MB Zero) as [Below Above].
  assert (Agree : forall w, A w || works block t w = A w || B w).
  { intros w. generalize (Decisions.equal_sound _ _ _ (tests t sources w) Same). cbn [run hd holds].
    rewrite !Alone, <- diagram_logic_sound, Model by easy. easy. }
  apply Rle_antisym; [rewrite <- Above | rewrite <- Below]; apply P_monotone; intros w; generalize (Agree w);
    unfold union, meet, complement; destruct (A w), (B w), (works block t w); easy.
Qed.
End Check.

Theorem by_sources {S} {lives : list (life S)} (Independent : independent lives) t (T : 0 <= t) (given : list (proved lives t))
    {shapes leaves nulls model rows} block pieces chances value values :
  let sources := map (the_source lives t) given in
  agrees shapes leaves nulls model rows = true -> map shape_of sources = shapes ->
  defines (diagram_life sources) model (block :: pieces) -> defines (number chances) rows (value :: values) ->
  List.Forall2 (fun l => eq (leaf_value sources l)) (nulls ++ leaves) (map (fun _ => 0) nulls ++ chances) -> Rel block t = value.
Proof.
  intros sources Agrees Shapes Model Rows Leaves.
  assert (Split : List.Forall (fun l => leaf_value sources l = 0) nulls /\ map (leaf_value sources) leaves = chances).
  { clear Agrees Rows. induction nulls as [| l nulls IH]; [split; [constructor |]; cbn [app map] in Leaves; induction Leaves; cbn [map]; congruence |].
    cbn [app map] in Leaves. inversion_clear Leaves as [| ? ? ? ? Zero Rest]. destruct (IH Rest). auto. }
  destruct Split as [Nulls <-]. apply (sound shapes leaves nulls lives Independent t T sources) with model rows pieces values; try assumption.
  apply Forall_map, Forall_forall. intros. apply its_proof.
Qed.
End Printed.

(* ---- Each integral that is printed for a pair comes down to two. ---- *)

Lemma is_integral_mixed F k l m a b c t v w : 0 <= t -> is_integral F k 0 t v -> is_integral F l 0 t w ->
  (forall y, m y = a + b * k y + c * l y) -> is_integral F m 0 t (a * (F t - F 0) + b * v + c * w).
Proof.
  intros T K L M. pose proof (is_integral_one F 0 t T) as One.
  eapply is_lim_seq_ext; [| exact (is_lim_seq_plus' _ _ _ _ (is_lim_seq_plus' _ _ _ _
    (is_lim_seq_scal_l _ a _ One) (is_lim_seq_scal_l _ b _ K)) (is_lim_seq_scal_l _ c _ L))].
  intros n. unfold riemann_sums. generalize ((t - 0) / INR (S n)). intros step.
  induction (S n) as [| j IH]; cbn [riemann_sum]; [| rewrite <- IH, M]; ring.
Qed.

Lemma by_parts F G t v : 0 <= t -> (forall x y, 0 <= x <= y -> y <= t -> F x <= F y) ->
  (forall eps, 0 < eps -> exists width, 0 < width /\ forall x y, 0 <= x <= y -> y <= t -> y - x < width -> - eps < G y - G x < eps) ->
  is_integral F G 0 t v -> is_integral G F 0 t (F t * G t - F 0 * G 0 - v).
Proof.
  intros T Rises Continuous V. set (both n := riemann_sums G F 0 t n + riemann_sums F G 0 t n).
  enough (Both : is_lim_seq both (F t * G t - F 0 * G 0))
    by (eapply is_lim_seq_ext; [| exact (is_lim_seq_minus' _ _ _ _ Both V)]; intros; unfold both; ring).
  apply is_lim_seq_spec. intros [eps E]. cbn. pose proof (Rises 0 t ltac:(lra) ltac:(lra)). set (small := eps / (F t - F 0 + 1)).
  assert (eps = (F t - F 0 + 1) * small) by (unfold small; field; lra). assert (Small : 0 < small) by nra.
  destruct (Continuous _ Small) as (width & W & Near), (proj2 (is_lim_seq_spec _ _) is_lim_seq_INR (t / width)) as [N Large].
  exists N. intros n Late%Large%Rlt_div_l; [| easy]. unfold both, riemann_sums. pose proof (pos_INR n). pose proof (S_INR n).
  set (step := _ / INR _). assert (Whole : t = 0 + INR (S n) * step) by (unfold step; field; lra). assert (0 <= step < width) by (split; nra).
  enough (All : forall m, (m <= S n)%nat -> let y := 0 + INR m * step in
    - small * (F y - F 0) <= riemann_sum G F 0 step m + riemann_sum F G 0 step m - (F y * G y - F 0 * G 0) <= small * (F y - F 0)).
  { specialize (All _ (le_n _)). cbv zeta in All. rewrite <- Whole in All. apply Rabs_def1; lra. }
  induction m as [| m IH]; intros M; cbv zeta in *; [replace (0 + INR 0 * step) with 0 by (cbn; ring); cbn; lra |].
  pose proof (le_INR _ _ M). pose proof (pos_INR m). pose proof (S_INR m). specialize (IH ltac:(lia)). cbn [riemann_sum].
  assert (0 <= 0 + INR m * step <= 0 + INR (S m) * step /\ 0 + INR (S m) * step <= t /\ 0 + INR (S m) * step - (0 + INR m * step) < width)
    as (A & B & C) by (clear IH; repeat split; nra).
  generalize (Rises _ _ A B) (Near _ _ A B C) IH. clear. generalize (0 + INR m * step) (0 + INR (S m) * step). intros. nra.
Qed.

(* Against a life that ends at c for sure, an integral is its integrand at c. *)
Lemma at_a_deadline F k c t v : 0 <= t -> 0 < c -> (forall s, 0 <= s -> F s = if Rle_dec c s then 1 else 0) ->
  (forall eps, 0 < eps -> exists width, 0 < width /\ forall x y, 0 <= x <= y -> y <= t -> y - x < width -> - eps < k y - k x < eps) ->
  is_integral F k 0 t v -> v = k c * F t.
Proof.
  intros T C Step Continuous <-%integral_is. apply integral_is, (is_integral_near _ _ _ _ _ 1); [lra |]. intros eps E.
  destruct (Continuous eps E) as (width & W & Near).
  apply (filter_imp (fun n => - (eps * F t) <= k c * F t - riemann_sums F k 0 t n <= eps * F t));
    [intros n; rewrite (Step t T); destruct Rle_dec; lra |].
  apply (along_steps (fun y s => - (eps * F y) <= k c * F y - s <= eps * F y) _ _ _ _ width); try easy.
  - rewrite Step by lra. destruct Rle_dec; lra.
  - intros x y s ? ? ?. rewrite !Step by lra. specialize (Near x c). do 2 destruct Rle_dec; lra.
Qed.

Definition in_service (FY FX : R -> R) d t := integral FY (fun y => FX (t - (1 - d) * y)) 0 t.

Lemma cold_service FY FX t : integral FY (fun y => FX (t - y)) 0 t = in_service FY FX 0 t.
Proof. apply integral_same. intros. f_equal. ring. Qed.
Lemma order_waiting FY FX t : integral FY FX 0 t = died_waiting FY FX 1 t.
Proof. apply integral_same. intros. f_equal. ring. Qed.

Lemma as_cdf {S lives I} {X : life S} s : lasts lives I X (CDF X) -> Rel X s = 1 - CDF X s.
Proof.
  intros Law. destruct (Rle_dec 0 s) as [Late |]; [apply (Law s Late) |]. unfold Rel, CDF. rewrite works_before_0 by lra.
  rewrite (P_complement _ events_additive) by apply event_everything. ring.
Qed.

Lemma cdf_never {S} s : 0 <= s -> CDF (@never S) s = 0.
Proof. intros _. change (P (! @everything S) = 0). rewrite (P_complement _ events_additive), P_everything by apply event_everything. ring. Qed.
Lemma cdf_always {S} s : 0 <= s -> CDF (@always S) s = 1.
Proof. intros. unfold CDF. rewrite works_always by easy. apply P_everything. Qed.

Section PrintedIntegrals.
Context {S : Space} {lives : list (life S)} (Independent : independent lives) (t : R) (T : 0 <= t).
Context {g h k : N} {Y X : life S} {FY FX : R -> R} (Pairing : pairing lives g h k Y X FY FX) (d : R) (Dormancy : 0 <= d <= 1).

Lemma both_integrals : is_integral FY (fun y => FX (t - (1 - d) * y)) 0 t (in_service FY FX d t) /\
  is_integral FY (fun y => FX (d * y)) 0 t (died_waiting FY FX d t) /\ forall x y, 0 <= x <= y -> y <= t -> FY x <= FY y.
Proof.
  destruct Pairing as [[Apart Both]%joined_groups LawY LawX Continuous].
  destruct (pair_integrals lives Independent _ _ _ Apart Both Y X FY FX LawY LawX Continuous t T d Dormancy) as (Serving & Waiting & _).
  destruct (Serving 0 t) as [_ Serves], (Waiting 0 t) as [_ Waits]; try lra. split; [| split; [| apply Waiting]].
  - assert (Served := is_integral_minus _ _ _ (fun y => FX (t - (1 - d) * y)) _ _ _ _ (is_integral_one FY 0 t T) Serves ltac:(intros; cbv beta; ring)).
    unfold in_service. now rewrite (integral_is _ _ _ _ _ Served).
  - unfold died_waiting. now rewrite (integral_is _ _ _ _ _ Waits).
Qed.

(* The integrand is K of the spare's CDF at the end and at the switch, and K is of the first degree. *)
Lemma over_main body (K : R -> R -> R) (at_end at_switch : R -> R) :
  (forall y, body y = K (FX (at_end y)) (FX (at_switch y))) -> (forall y, at_end y = t - (1 - d) * y /\ at_switch y = d * y) ->
  (forall p q, K p q = K 0 0 + (K 1 0 - K 0 0) * p + (K 0 1 - K 0 0) * q) ->
  integral FY body 0 t = K 0 0 * (FY t - FY 0) + (K 1 0 - K 0 0) * in_service FY FX d t + (K 0 1 - K 0 0) * died_waiting FY FX d t.
Proof.
  intros Body Ages Linear. destruct both_integrals as (Served & Waited & _).
  apply integral_is, (is_integral_mixed _ _ _ _ _ _ _ _ _ _ T Served Waited). intros y. rewrite Body. destruct (Ages y) as [-> ->]. apply Linear.
Qed.

Lemma at_close_ages a b : - 1 <= b <= 1 -> (forall y, 0 <= y <= t -> 0 <= a + b * y <= t) -> forall f, (forall y, f y = FX (a + b * y)) ->
  forall eps, 0 < eps -> exists width, 0 < width /\ forall x y, 0 <= x <= y -> y <= t -> y - x < width -> - eps < f y - f x < eps.
Proof.
  intros B Range f K eps E.
  destruct (uniformly_continuous _ 0 t eps (fun y _ => pairing_continuous _ _ _ _ _ _ _ _ Pairing y) E) as (width & ? & Near).
  exists width. split; [easy |]. intros x y ? ? ?. pose proof (Range x ltac:(lra)) as Old. pose proof (Range y ltac:(lra)) as New.
  specialize (Near _ _ New Old). cbv beta in Near. rewrite !Rmax_right in Near by easy. rewrite !K. apply Near. clear Old New Near. split; nra.
Qed.

Lemma with_deadline c at_end at_switch : (forall s, 0 <= s -> FY s = if Rle_dec c s then 1 else 0) ->
  0 < c /\ at_end = t - (1 - d) * c /\ at_switch = d * c ->
  in_service FY FX d t = FX at_end * FY t /\ died_waiting FY FX d t = FX at_switch * FY t.
Proof.
  intros Step (C & -> & ->). destruct both_integrals as (Served & Waited & _). split.
  - refine (at_a_deadline _ _ c t _ T C Step (at_close_ages t (d - 1) _ _ _ _) Served); intros; [lra | split; nra | f_equal; ring].
  - refine (at_a_deadline _ _ c t _ T C Step (at_close_ages 0 d _ _ _ _) Waited); intros; [lra | split; nra | f_equal; ring].
Qed.

Lemma constant_main c : (forall s, 0 <= s -> FY s = c) -> in_service FY FX d t = 0 /\ died_waiting FY FX d t = 0.
Proof.
  clear Dormancy Pairing Independent.
  intros Same. split; apply integral_is, (is_lim_seq_ext_loc (fun _ => 0)), is_lim_seq_const;
    apply (along_steps (fun _ s => 0 = s) _ _ _ _ 1); try lra; intros u v s ? ? _ <-; rewrite !Same by lra; ring.
Qed.

Lemma constant_second c : (forall s, 0 <= s -> FX s = c) ->
  in_service FY FX d t = c * (FY t - FY 0) /\ died_waiting FY FX d t = c * (FY t - FY 0).
Proof.
  intros Same. destruct both_integrals as (Served & Waited & Rises).
  split; apply Rle_le_eq; apply and_comm; (eapply is_integral_between; [eassumption | easy | easy |]); intros y ?; cbv beta; rewrite Same by nra; lra.
Qed.

Lemma over_second G body (K : R -> R) : (forall y, body y = K (FY y)) -> (forall y, G y = FX (d * y)) ->
  (forall p, K p = K 0 + (K 1 - K 0) * p) ->
  integral G body 0 t = K 0 * (G t - FX 0) + (K 1 - K 0) * (FY t * G t - FY 0 * FX 0 - died_waiting FY FX d t).
Proof.
  intros Body ->%functional_extensionality Linear. destruct both_integrals as (_ & Waited & Rises).
  apply (by_parts _ _ _ _ T Rises) in Waited.
  - rewrite (integral_is _ _ _ _ _ (is_integral_mixed _ _ _ body (K 0) (K 1 - K 0) 0 _ _ _ T Waited Waited
      ltac:(intros y; rewrite Body, (Linear (FY y)); ring))), Rmult_0_r. ring.
  - apply (at_close_ages 0 d); intros; [lra | split; nra | f_equal; ring].
Qed.

Lemma serving_in_terms : died_serving FY FX d t = in_service FY FX d t - died_waiting FY FX d t.
Proof. destruct both_integrals as (Served & Waited & _). now apply integral_is, (is_integral_minus _ _ _ _ _ _ _ _ Served Waited). Qed.
End PrintedIntegrals.

(* Writes out the chance of a leaf, for comparison with what is printed. *)
Ltac open_leaf := lazy beta iota zeta delta [Printed.leaf_value Printed.formula_of Printed.sure negb real_value formula_value item
  nth N.to_nat Pos.to_nat Pos.iter_op Nat.add map chances_of the_source by_reliability warm_pair cold_pair order_pair
  warm_chances cold_chances order_chances].
