(* Follows an exported file. The non-negative reals with infinity are an Order, and real spares are Spares. *)

Require Import Reals Lra Eqdep_dec.
Open Scope R_scope.

Definition nonneg x := if Rle_dec 0 x then true else false.
Lemma nonneg_iff x : nonneg x = true <-> 0 <= x.
Proof. unfold nonneg. now destruct Rle_dec. Qed.

Definition times := option {x : R | nonneg x = true}.
Definition finite x : times := Some (exist _ (Rmax 0 x) (proj2 (nonneg_iff _) (Rmax_l 0 x))).
Definition by_then (x y : times) := match x, y with
  | _, None => true
  | None, _ => false
  | Some a, Some b => if Rle_dec (proj1_sig a) (proj1_sig b) then true else false end.

Lemma same x y X Y : x = y -> (Some (exist _ x X) : times) = Some (exist _ y Y).
Proof. intros ->. do 2 f_equal. apply UIP_dec, bool_dec. Qed.

Definition reals : Order.
  refine {| le := by_then; first := finite 0; last := None |}; repeat intros [[? ?] |]; cbn; auto; try discriminate.
  all: repeat destruct Rle_dec as [? | ?]; auto; try discriminate; intros; try apply same; try lra.
  apply nonneg_iff in e. rewrite Rmax_left in n; lra.
Defined.

Section Dormancy.
Context (speed : nat -> R) (cold : speed 0%nat = 0) (warm : forall d, 0 < speed (S d) < 1).

(* A spare with life x ages at speed d until its main fails at m, and at full speed from then on. *)
Definition fails d (main life : times) : times := match life with
  | None => None
  | Some (exist _ x _) => if Rle_dec x 0 then life else match main, d with
    | None, O => None
    | None, _ => finite (x / speed d)
    | Some (exist _ m _), _ =>
        if Rle_dec x (speed d * m) then finite (x / speed d) else finite (m + x - speed d * m) end end.

Definition spares : Spares reals.
  refine (Build_Spares reals fails _ _ _ _); intros [| d] [[m M] |] [[x X] |]; try discriminate.
  all: try pose proof (proj1 (nonneg_iff _) M); try pose proof (proj1 (nonneg_iff _) X); try pose proof (warm d).
  all: intros; cbn [fails]; rewrite ?cold.
  all: try (assert (x = speed (S d) * (x / speed (S d))) by (field; lra); set (q := x / speed (S d)) in *; clearbody q).
  all: repeat (cbn; unfold AND, OR, AFTER, BEFORE, SIMULTANEOUS; cbn;
    match goal with |- context [Rle_dec ?a ?b] => destruct (Rle_dec a b) end).
  all: auto; try apply same; unfold Rmax in *; repeat destruct Rle_dec; try nra.
Qed.
End Dormancy.
