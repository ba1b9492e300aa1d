(* ==== After and the spares with densities, as the paper writes them ==== *)

Definition has_density {S} (Y : life S) (f : R -> R) t := (forall y, 0 <= y <= t -> continuous f y) /\
  forall y, 0 <= y <= t -> is_RInt f 0 y (CDF Y y).

(* f y x is the density of X at x, given that Y fails at y. *)
Definition has_conditional_density {S} (X Y : life S) (f : R -> R -> R) t :=
  (forall y, 0 <= y <= t -> ex_RInt (f y) 0 t) /\ has_kernel X Y (fun y x => RInt (f y) 0 x) t.

Lemma continuous_along (K : R -> R -> R) (g : R -> R) y : continuity_2d_pt K y (g y) -> continuous g y ->
  continuous (fun y => K y (g y)) y.
Proof. intros ?%continuity_2d_pt_filterlim ?. apply (continuous_comp_2 (fun y => y) g K); auto. apply continuous_id. Qed.

Section Densities.
Context {S : Space} (Y : life S) (fY : R -> R) (t : R) (T : 0 <= t) (Density : has_density Y fY t).

Lemma density_alive : CDF Y 0 = 0.
Proof. rewrite <- (is_RInt_unique _ _ _ _ (proj2 Density 0 ltac:(lra))). apply (RInt_point 0 fY). Qed.

Lemma with_density (k l m : R -> R) : (forall y, 0 <= y <= t -> k y = l y /\ l y = m y /\ continuous l y) ->
  integral (CDF Y) k 0 t = RInt (fun y => fY y * m y) 0 t.
Proof.
  destruct Density as [Continuous Mass]. intros Same. transitivity (RInt (fun y => fY y * l y) 0 t).
  - apply integral_is, integral_of_density; [easy | | intros y Range; specialize (Same y Range); intuition].
    intros u v ? ?. replace (CDF Y v - CDF Y u) with (- CDF Y u + CDF Y v) by ring.
    apply (is_RInt_Chasles fY u 0 v); [apply (is_RInt_swap fY) |]; apply Mass; lra.
  - apply RInt_ext. rewrite Rmin_left, Rmax_right by easy. intros. f_equal. apply Same. lra.
Qed.

Lemma serving_with_density X f : has_conditional_density X Y f t ->
  integral (CDF Y) (fun y => RInt (f y) 0 t - RInt (f y) 0 y) 0 t = RInt (fun y => fY y * RInt (f y) y t) 0 t.
Proof.
  intros [Integrable [_ Continuous _]]. eapply with_density. intros y Range. split; [reflexivity | split].
  - rewrite <- (RInt_Chasles (f y) 0 y t); [cbn; unfold plus; cbn; ring | |];
      [apply (ex_RInt_Chasles_1 (f y) 0 y t) | apply (ex_RInt_Chasles_2 (f y) 0 y t)]; auto.
  - apply (continuous_minus (fun y => RInt (f y) 0 t) (fun y => RInt (f y) 0 y));
      apply (continuous_along (fun y x => RInt (f y) 0 x));
      try (apply Continuous; lra); [apply continuous_const | apply continuous_id].
Qed.

Lemma waiting_with_density F k : continuous_cdf F -> (forall y, 0 <= y -> k y = F y) ->
  integral (CDF Y) k 0 t = RInt (fun y => fY y * F y) 0 t.
Proof.
  intros Continuous Same. apply (with_density _ (fun y => F (Rmax 0 y))). intros y ?.
  rewrite Rmax_right, Same by easy. repeat split. apply continuity_pt_filterlim, Continuous.
Qed.

(* Theorem 3.5 *)
Theorem Rel_after_density X : independent [Y; X] -> continuous_cdf (CDF X) ->
  Rel (Y >> X) t = 1 - RInt (fun y => fY y * CDF X y) 0 t.
Proof. intros. rewrite Rel_after by easy. f_equal. now apply waiting_with_density. Qed.

(* Theorem 3.6 *)
Theorem Rel_warm_density Xa Xd f : has_conditional_density Xa Y f t ->
  independent [Y; Xd] -> continuous_cdf (CDF Xd) -> one_state Y t Xa Xd ->
  Rel (two_state_spare Y Xa Xd) t =
  1 - (RInt (fun y => fY y * RInt (f y) y t) 0 t + RInt (fun y => fY y * CDF Xd y) 0 t).
Proof.
  intros Active Independent Continuous One. pose proof (Forall_inv (proj1 Independent)) as Random.
  rewrite (Rel_warm_kernel Y t T Random density_alive _ _ _ _ (proj2 Active)
    (independent_has_kernel Y Xd Independent Continuous t) One).
  do 2 f_equal; [now apply (serving_with_density Xa) |]. apply waiting_with_density; [easy |].
  intros. now rewrite Rmax_right.
Qed.

(* Theorem 3.7 *)
Theorem Rel_cold_density X f : random_variable Y -> has_conditional_density X Y f t ->
  Rel (X >> Y) t = 1 - RInt (fun y => fY y * RInt (f y) y t) 0 t.
Proof.
  intros Random Spare. rewrite (Rel_cold_kernel Y t T Random density_alive _ _ (proj2 Spare)).
  f_equal. now apply (serving_with_density X).
Qed.
End Densities.
