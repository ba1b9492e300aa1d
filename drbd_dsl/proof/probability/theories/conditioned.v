(* ==== A formula as conditioning on its sources gives it ==== *)

Section WrittenOut.
Context {S : Space} {lives : list (life S)}.

(* The value of a formula, with its lines written out. *)
Lemma written_out {I X t chances formulas} value lines :
  chance lives I (works X t) (nth 0 (run (real_value chances) formulas) 0) ->
  defines (real_value chances) formulas (value :: lines) -> Rel X t = value.
Proof. intros [_ E] Lines%defines_run. now rewrite Lines in E. Qed.

Lemma cdf_written_out {I X t value} : lasts lives I X (CDF X) -> 0 <= t -> Rel X t = value -> CDF X t = 1 - value.
Proof. intros Law [_ E]%Law <-. unfold Rel. lra. Qed.
End WrittenOut.

Lemma defines_step {E V} (evaluate : list V -> E -> V) line lines x values :
  x = evaluate values line -> defines evaluate lines values -> defines evaluate (line :: lines) (x :: values).
Proof. unfold defines. cbn. now intros <- ->. Qed.

(* Compares a formula with its written form, line by line. The cases of a pair are compared as polynomials, once
   [prepare] has put 0 for each chance that is assumed to be 0. *)
Ltac equal_line prepare :=
  lazymatch goal with |- ?written = _ _ _ ?line =>
    tryif is_var written then unfold written at 1 else idtac;
    lazy beta iota zeta delta [real_value formula_value item nth N.to_nat Pos.to_nat Pos.iter_op Nat.add map chances_of
      the_source by_reliability warm_pair cold_pair order_pair warm_chances cold_chances order_chances
      died_serving died_waiting];
    lazymatch line with Cases _ _ _ _ _ _ _ => prepare; ring | _ => rewrite ?one_minus_twice; reflexivity end end.
Ltac equal_lines prepare := repeat (apply defines_step; [equal_line prepare |]); reflexivity.
