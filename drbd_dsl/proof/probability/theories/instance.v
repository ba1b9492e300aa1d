(* ==== The hypotheses on densities can be met too, by two exponential lives ==== *)

Theorem densities_exist t : 0 <= t -> exists (S : Space) (Y Xa Xd : life S) fY f,
  has_density Y fY t /\ has_conditional_density Xa Y f t /\
  independent [Y; Xd] /\ continuous_cdf (CDF Xd) /\ one_state Y t Xa Xd.
Proof.
  intros T. destruct (lives_exist [Exponential 1; Exponential 1]) as (S & lives & Independent & Laws).
  { repeat apply Forall_cons; try apply Forall_nil; apply Exponential_is_cdf; lra. }
  inversion Laws as [| Y ? ? ? LawY Rest]. inversion Rest as [| X ? ? ? LawX None]. inversion None. subst.
  set (f x := exp (- (1 * x))). assert (Smooth : forall x, continuous f x) by (intros; apply (ex_derive_continuous f); unfold f; now auto_derive).
  assert (Mass : forall x, is_RInt f 0 x (Exponential 1 x)).
  { intros x. replace (Exponential 1 x) with (Exponential 1 x - Exponential 1 0)
      by (unfold Exponential; rewrite Rmult_0_r, Ropp_0, exp_0; ring).
    apply (is_RInt_derive (Exponential 1) f); [| easy]. intros. unfold Exponential, f. auto_derive; [easy | ring]. }
  assert (Continuous : continuous_cdf (CDF X))
    by (apply (continuity_same _ _ (Exponential_continuous 1)); intros; symmetry; apply LawX, Rmax_l).
  destruct (independent_has_kernel Y X Independent Continuous t) as [Measurable _ Chance].
  exists S, Y, X, X, f, (fun _ => f). split; [| split; [| split; [| split]]]; try easy.
  - split; [easy |]. intros y ?. now rewrite LawY.
  - split; [eexists; apply Mass |]. replace (fun _ x => RInt f 0 x) with (fun _ : R => Exponential 1)
      by (extensionality y; extensionality x; symmetry; apply is_RInt_unique, Mass). split; [easy | |].
    + intros. apply (continuity_1d_2d_pt_comp (Exponential 1) (fun _ x => x)), continuity_2d_pt_id2. unfold Exponential. reg.
    + intros x u v Range. generalize (Chance x u v Range). now rewrite Rmax_right, LawX.
  - intros w. unfold complement, works, operate, on_times, AFTER. destruct (X w), (Y w); now compare_reals.
Qed.
