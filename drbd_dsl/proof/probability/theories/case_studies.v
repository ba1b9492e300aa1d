(* ==== The paper's two case studies ==== *)

Section CaseStudies.
Context {S : Space} (t : R) (T : 0 <= t).

(* Theorem 1 of section 4 *)
Theorem Rel_drive_by_wire (TF EF BCU PC SCa SCd TS BS : life S) : let control := two_state_spare PC SCa SCd in
  independent_at t [TF; EF; BCU; control; TS; BS] ->
  Rel (TF * EF * BCU * control * TS * BS) t = Rel TF t * Rel EF t * Rel BCU t * Rel control t * Rel TS t * Rel BS t.
Proof.
  intros control. apply built_reliability.
  change [TF; EF; BCU; control; TS; BS] with ((((([TF] ++ [EF]) ++ [BCU]) ++ [control]) ++ [TS]) ++ [BS]).
  repeat (apply built_and; [| apply built_part]). apply built_part.
Qed.

Context (Y Ya Yd Z Za Zd : life S) (upper lower : list (life S)).
Let entry := two_state_spare Y Ya Yd.
Let exit := two_state_spare Z Za Zd.
Definition shuffle_exchange : life S := entry * (series upper + series lower) * exit.

(* Theorem 4.1: the network is a series of parallels of series. *)
Theorem works_shuffle_exchange : works shuffle_exchange t =
  meet_all (map (fun paths => union_all (map (fun path => meet_all (working t path)) paths))
    [[[entry]]; [upper; lower]; [[exit]]]).
Proof.
  unfold shuffle_exchange. rewrite works_and, works_and, works_or, !works_series. clearbody entry exit.
  cbn [map]. generalize (meet_all (working t upper)) (meet_all (working t lower)). intros. cbn. truth_table.
Qed.

(* Theorem 4.2 *)
Theorem Rel_shuffle_exchange : independent_at t (entry :: (upper ++ lower) ++ [exit]) ->
  Rel shuffle_exchange t = Rel entry t * Rel exit t *
    (1 - (1 - product (map (fun X => Rel X t) upper)) * (1 - product (map (fun X => Rel X t) lower))).
Proof.
  intros Independent. etransitivity; [eapply (built_reliability t (([entry] ++ upper ++ lower) ++ [exit])); [| easy] |].
  - apply built_and; [apply built_and; [| apply built_or; now apply built_of_parts] |]; apply built_part.
  - ring.
Qed.
End CaseStudies.
