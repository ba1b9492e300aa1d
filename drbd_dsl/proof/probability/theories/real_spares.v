(* ==== Real spares are [Spares], so the algebra's theorems about spares hold of them ==== *)

(* The algebra numbers the dormancies: 0 is cold, and the warm ones follow. *)
Definition dormancy_number (warm : list R) (d : nat) := nth d (0 :: warm) (1 / 2).

Definition real_spares (warm : list R) (Warm : List.Forall (fun d => 0 < d < 1) warm) : Spares reals.
  assert (Range : forall d, 0 < nth d warm (1 / 2) < 1).
  { intros d. destruct (nth_in_or_default d warm (1 / 2)) as [In | ->]; [| lra].
    exact (proj1 (Forall_forall _ _) Warm _ In). }
  refine (Build_Spares reals (fun d => standby_time (dormancy_number warm d)) _ _ _ _).
  all: abstract (
    intros [| d] [m M |] [x X |]; try discriminate; intros; unfold dormancy_number; cbn [nth];
    try (specialize (Range d); revert Range; generalize (nth d warm (1 / 2)); intros speed ?);
    cbn [standby_time]; try (assert (x = speed * (x / speed)) by (field; lra); set (q := x / speed) in *; clearbody q);
    repeat (destruct Rle_dec; try (exfalso; lra));
    unfold moment_of; try (generalize (Rmax_l 0 q); rewrite (Rmax_right 0 q) by nra; intro);
    try match goal with |- context [Rmax_l 0 ?a] => generalize (Rmax_l 0 a); rewrite (Rmax_right 0 a) by nra; intro end;
    unfold AND, OR, AFTER, BEFORE, SIMULTANEOUS; compare_reals; try easy; try apply same_moment; try exfalso; nra).
Defined.
