From Coq Require Import Reals Lra Lia Psatz.
Open Scope R_scope.

Definition is_integer (x : R) : Prop := exists k : Z, x = IZR k.

(* The real n-th root. That of a negative number is negative, and is used only for an odd n. *)
Definition root (x : R) (n : nat) : R :=
  if Rlt_dec 0 x then Rpower x (/ INR n) else if Rlt_dec x 0 then - Rpower (- x) (/ INR n) else 0.

(* A zero of f between a and b. The proofs show that there is one. *)
From Coq Require Import ClassicalEpsilon.
Definition zero_between (f : R -> R) (a b : R) : R := epsilon (inhabits 0) (fun t => a <= t <= b /\ f t = 0).

(* The matrix M, a list of rows, is symmetric and positive semidefinite. Its form is u'Mv. *)
From Coq Require Import List. Import ListNotations.
Fixpoint combination (weights : list R) (v : nat -> R) (i : nat) : R :=
  match weights with [] => 0 | w :: others => w * v i + combination others v (S i) end.
Definition form M (u v : nat -> R) := combination (map (fun row => combination row v 0) M) u 0.
Definition semidefinite M : Prop := forall u v, form M u v = form M v u /\ 0 <= form M v v.

Lemma form_at entries {M} : semidefinite M -> let v i := nth i entries 0 in 0 <= form M v v.
Proof. intros H v. apply (H v v). Qed.

Lemma zero_between_spec f a b {l h} : continuity f -> l = a -> h = b -> a <= b -> f a * f b <= 0 ->
  l <= zero_between f a b <= h /\ f (zero_between f a b) = 0.
Proof.
  intros C -> -> L S. destruct (IVT_cor f a b C L S) as [z Z].
  apply (epsilon_spec (inhabits 0) (fun t => a <= t <= b /\ f t = 0)). now exists z.
Qed.
Opaque zero_between.
Ltac is_that_zero :=
  match goal with |- _ <= zero_between ?f ?a ?b <= _ /\ _ => apply (zero_between_spec f a b); [reg | lra ..] end.

Lemma equal_zeros {x y p q d} : p = 0 -> q = 0 -> d <> 0 -> (x - y) * d = p - q -> x = y.
Proof. intros -> -> D E. apply Rminus_diag_uniq, (Rmult_eq_reg_r d); [lra | exact D]. Qed.

Ltac each_is_whole H := let K := fresh in pose proof H as K; repeat destruct K as [K | K]; eexists; exact K.

Lemma whole_apart j k : IZR j <> IZR k -> j <> k. Proof. congruence. Qed.
Ltac in_integers :=
  repeat rewrite <- ?opp_IZR, <- ?mult_IZR, <- ?plus_IZR, <- ?minus_IZR;
  repeat (let K := fresh in intro K;
    first [apply le_IZR in K | apply lt_IZR in K | apply eq_IZR in K | apply whole_apart in K]);
  lia.

Lemma gap_ge {a b} : a >= b <-> 0 <= a - b. Proof. lra. Qed.

Lemma gap_gt {a b} : a > b <-> 0 < a - b. Proof. lra. Qed.

Lemma gap_le {a b} : b <= a <-> 0 <= a - b. Proof. lra. Qed.

Lemma gap_eq {a b} : a = b <-> a - b = 0. Proof. lra. Qed.

Lemma gap_ne {a b} : a <> b <-> a - b <> 0. Proof. lra. Qed.

Lemma gap_nonnegative {a} : a >= 0 <-> 0 <= a. Proof. lra. Qed.

Lemma gap_false : False <-> 0 <= -1. Proof. lra. Qed.

(* The signs that a number may have, and a number with a proof that it has one of some signs. *)
Record signs := Signs { below : bool; at_zero : bool; above : bool }.
Definition Never := Signs false false false.
Definition Negative := Signs true false false.
Definition Null := Signs false true false.
Definition Positive := Signs false false true.
Definition Downward := Signs true true false.
Definition Nonzero := Signs true false true.
Definition Upward := Signs false true true.
Definition Any := Signs true true true.
Definition Has (s : signs) (x : R) : Prop :=
  match s with
  | Signs false false false => False | Signs true false false => x < 0 | Signs false true false => x = 0
  | Signs false false true => 0 < x | Signs true true false => x <= 0 | Signs true false true => x <> 0
  | Signs false true true => 0 <= x | Signs true true true => True
  end.
Definition Allows s x := x < 0 /\ below s = true \/ x = 0 /\ at_zero s = true \/ 0 < x /\ above s = true.
Lemma allows_has s x : Allows s x <-> Has s x.
Proof.
  split; destruct s as [[] [] []]; unfold Allows; simpl.
  1-8: intros [[H E] | [[H E] | [H E]]]; try discriminate E; trivial; lra.
  all: intro H; destruct (Rtotal_order x 0) as [C | [C | C]]; auto; exfalso; lra.
Qed.
Record signed := Signed { value_of : R; signs_of : signs; allowed : Allows signs_of value_of }.
Definition known s {x} (H : Has s x) := Signed x s (proj2 (allows_has s x) H).
Definition unknown x := @known Any x I.
Definition are_among s t := (implb (below s) (below t) && implb (at_zero s) (at_zero t) && implb (above s) (above t))%bool.
Lemma shown t e : if are_among (signs_of e) t then Has t (value_of e) else True.
Proof.
  destruct e as [x s H]; simpl. destruct (are_among s t) eqn:E; trivial. apply allows_has.
  destruct s as [[] [] []], t as [[] [] []]; try discriminate E; unfold Allows in *; simpl in *; tauto.
Qed.
Ltac each_sign H := let E := fresh "E" in destruct H as [[H E] | [[H E] | [H E]]]; rewrite E.
Ltac some_sign x :=
  destruct (Rtotal_order x 0) as [C | [C | C]]; [left | right; left | right; right];
  (split; [exact C |]); simpl; rewrite ?Bool.orb_true_r; first [reflexivity | exfalso; nra].

Lemma alike s {x y} : x = y -> Has s y -> Has s x. Proof. now intros ->. Qed.

Lemma integer_allows z : Allows (Signs (z <? 0) (z =? 0) (0 <? z))%Z (IZR z).
Proof. apply allows_has. destruct z; simpl; [trivial | now apply IZR_lt ..]. Qed.
Definition s_integer z := Signed _ _ (integer_allows z).

Lemma opposite_allows {s x} : Allows s x -> Allows (Signs (above s) (at_zero s) (below s)) (- x).
Proof. intro H. each_sign H; some_sign (- x). Qed.
Definition s_opposite e := Signed _ _ (opposite_allows (allowed e)).

Definition signs_plus s t := let (a, b, c) := s : signs in let (d, e, f) := t : signs in
  Signs (a || d) (b && e || a && f || c && d) (c || f).
Lemma plus_allows {s t x y} : Allows s x -> Allows t y -> Allows (signs_plus s t) (x + y).
Proof.
  destruct s, t; unfold Allows; simpl. intros H K. each_sign H; each_sign K; some_sign (x + y).
Qed.
Definition s_plus e f := Signed _ _ (plus_allows (allowed e) (allowed f)).

Definition signs_times s t := let (a, b, c) := s : signs in let (d, e, f) := t : signs in
  Signs (a && f || c && d) (b || e) (a && d || c && f).
Lemma times_allows {s t x y} : Allows s x -> Allows t y -> Allows (signs_times s t) (x * y).
Proof.
  destruct s, t; unfold Allows; simpl. intros H K. each_sign H; each_sign K; some_sign (x * y).
Qed.
Definition s_times e f := Signed _ _ (times_allows (allowed e) (allowed f)).

Lemma inverse_allows {s x} : Allows s x -> Allows s (/ x).
Proof.
  intros [[H E] | [[-> E] | [H E]]]; [left | right; left | right; right];
  auto using Rinv_lt_0_compat, Rinv_0, Rinv_0_lt_compat.
Qed.
Definition s_over e f := Signed _ _ (times_allows (allowed e) (inverse_allows (allowed f))).

Lemma power_allows {s x} n : Allows s x -> Allows (Nat.iter n (signs_times s) Positive) (x ^ n).
Proof. intro H. induction n; [apply allows_has, Rlt_0_1 | exact (times_allows H IHn)]. Qed.
Definition s_odd_power n e := Signed _ _ (power_allows n (allowed e)).

Lemma even_power_allows {s x} n : Allows s x -> Allows (Signs false (at_zero s) true) (x ^ (2 * n)).
Proof.
  intro H. rewrite Nat.mul_comm, pow_mult. apply allows_has. destruct (at_zero s) eqn:E; [apply pow2_ge_0 |].
  assert (x ^ n <> 0) by (apply pow_nonzero; destruct H as [[] | [[] | []]]; [lra | congruence | lra]).
  simpl; nra.
Qed.
Definition s_even_power n e := Signed _ _ (even_power_allows n (allowed e)).

Lemma both_allows {s t x} : Allows s x -> Allows t x ->
  Allows (Signs (below s && below t) (at_zero s && at_zero t) (above s && above t)) x.
Proof. intros H K. each_sign H; each_sign K; some_sign x. Qed.
Definition s_both s t {x} H K := Signed x _ (both_allows (allowed (@known s x H)) (allowed (@known t x K))).

Definition signs_cofactor s t := let (a, b, c) := s : signs in let (d, e, f) := t : signs in
  Signs (a && f || b && e || c && d) b (a && d || b && e || c && f).
Lemma cofactor_allows {s t x y} : Allows s (x * y) -> Allows t y -> Allows (signs_cofactor s t) x.
Proof.
  destruct s, t; unfold Allows; simpl. intros H K. each_sign H; each_sign K; some_sign x.
Qed.
Definition s_cofactor s t {x y} H K :=
  Signed x _ (cofactor_allows (allowed (@known s (x * y) H)) (allowed (@known t y K))).

Lemma sqrt_allows {s x} : Allows s x -> Allows (Signs false (below s || at_zero s) (above s)) (sqrt x).
Proof.
  intro H. pose proof (sqrt_neg_0 x). pose proof (sqrt_lt_R0 x). each_sign H; some_sign (sqrt x).
Qed.
Definition s_sqrt e := Signed _ _ (sqrt_allows (allowed e)).

Lemma root_allows {s x} n : Allows s x -> Allows s (root x n).
Proof.
  intro H. pose proof (exp_pos (/ INR n * ln x)). pose proof (exp_pos (/ INR n * ln (- x))).
  unfold root, Rpower, Allows. destruct (Rlt_dec 0 x), (Rlt_dec x 0); each_sign H;
  first [exfalso; lra | left; split; [lra | easy] | right; left; easy | right; right; easy].
Qed.
Definition s_root n e := Signed _ _ (root_allows n (allowed e)).

(* That t is the fraction n/d. *)
Definition Fraction (t n d : R) := d <> 0 /\ t * d = n.

Lemma f_whole t : Fraction t t 1. Proof. split; [exact R1_neq_R0 | ring]. Qed.

Lemma f_opposite {t n d} : Fraction t n d -> Fraction (- t) (- n) d.
Proof. intros [H <-]. split; [easy | ring]. Qed.

Lemma f_plus {t n d u m e} : Fraction t n d -> Fraction u m e -> Fraction (t + u) (n * e + m * d) (d * e).
Proof. intros [H <-] [K <-]. split; [auto with real | ring]. Qed.

Lemma f_times {t n d u m e} : Fraction t n d -> Fraction u m e -> Fraction (t * u) (n * m) (d * e).
Proof. intros [H <-] [K <-]. split; [auto with real | ring]. Qed.

Lemma f_over {t n d u m e} : Fraction t n d -> Fraction u m e -> u <> 0 -> Fraction (t / u) (n * e) (d * m).
Proof. intros [H <-] [K <-] U. split; [auto with real | now field]. Qed.

Lemma f_power k {t n d} : Fraction t n d -> Fraction (t ^ k) (n ^ k) (d ^ k).
Proof. intros [H <-]. split; [now apply pow_nonzero | now rewrite Rpow_mult_distr]. Qed.

Lemma f_cancel g m e {t n d} : Fraction t n d -> n = g * m -> d = g * e -> Fraction t m e.
Proof.
  intros [H <-] N ->. apply Rmult_neq_0_reg in H. split; [easy |]. apply (Rmult_eq_reg_l g); [lra | easy].
Qed.

Lemma f_by_law {t u n d} : t = u -> Fraction u n d -> Fraction t n d. Proof. now intros ->. Qed.

Lemma f_equal_terms {t n d u m e} : Fraction t n d -> Fraction u m e -> n * e = m * d -> t = u.
Proof. intros [H <-] [K <-] E. apply (Rmult_eq_reg_r (d * e)); [lra | auto with real]. Qed.

Lemma f_signs s {t n d} : Fraction t n d -> Has s t <-> Has s (n * d).
Proof.
  intros [H <-]. rewrite Rmult_assoc. assert (P : 0 < d * d) by nra. revert P. generalize (d * d). intros q P.
  destruct s as [[] [] []]; simpl; split; intro; trivial; nra.
Qed.

Lemma power_increases {a b} n : 0 <= a < b -> a ^ S n < b ^ S n.
Proof. intro H. induction n; [lra |]. pose proof (pow_le a (S n) (proj1 H)). simpl in *; nra. Qed.

Lemma odd_power_increases {a b} n : a < b -> a ^ S (2 * n) < b ^ S (2 * n).
Proof.
  assert (O : forall x, (- x) ^ S (2 * n) = - x ^ S (2 * n)).
  { intro x. replace (- x) with (-1 * x) by ring. rewrite Rpow_mult_distr, pow_1_odd. ring. }
  intro H. destruct (Rle_or_lt 0 a); [now apply power_increases |].
  pose proof (pow_lt (- a) (S (2 * n))) as A. pose proof (pow_le b (S (2 * n))).
  pose proof (@power_increases (- b) (- a) (2 * n)) as B. rewrite !O in *. lra.
Qed.

Lemma power_ge n {a b} : 0 <= a -> a ^ S n >= b ^ S n -> a >= b.
Proof. pose proof (@power_increases a b n). lra. Qed.

Lemma power_gt n {a b} : 0 <= a -> a ^ S n > b ^ S n -> a > b.
Proof. pose proof (pow_incr a b (S n)). lra. Qed.

Lemma odd_power_ge n {a b} : a ^ S (2 * n) >= b ^ S (2 * n) -> a >= b.
Proof. pose proof (@odd_power_increases a b n). lra. Qed.

Lemma odd_power_gt n {a b} : a ^ S (2 * n) > b ^ S (2 * n) -> a > b.
Proof. pose proof (@odd_power_increases b a n). destruct (Req_dec a b) as [-> |]; [lra |].
  pose proof (@odd_power_increases a b n). lra. Qed.

Lemma root_raised n {x} : 0 <= x -> root x (S n) ^ S n = x.
Proof.
  intro H. unfold root. destruct (Rlt_dec 0 x); [| destruct (Rlt_dec x 0); simpl; lra].
  rewrite <- Rpower_pow, Rpower_mult, Rinv_l by (apply exp_pos || now apply not_0_INR). now apply Rpower_1.
Qed.

Lemma odd_root_raised n x : root x (S (2 * n)) ^ S (2 * n) = x.
Proof.
  destruct (Rle_or_lt 0 x); [now apply root_raised |].
  replace (root x (S (2 * n))) with (-1 * root (- x) (S (2 * n))).
  - rewrite Rpow_mult_distr, pow_1_odd, root_raised; lra.
  - unfold root. destruct (Rlt_dec 0 x), (Rlt_dec x 0), (Rlt_dec 0 (- x)); lra.
Qed.

Lemma root_nonnegative n {x} : 0 <= x -> 0 <= root x n.
Proof. intro H. exact (shown Upward (s_root n (known Upward H))). Qed.

Lemma sqrt_unique {x y} : 0 <= y -> y ^ 2 = x -> sqrt x = y.
Proof. intros H <-. now apply sqrt_pow2. Qed.

Lemma root_unique n {x y} : 0 <= y -> y ^ S n = x -> root x (S n) = y.
Proof.
  intros H <-. pose proof (pow_le y (S n) H) as P. pose proof (root_raised n P).
  apply Rge_antisym; apply (power_ge n); auto using root_nonnegative, Req_ge.
Qed.

Lemma odd_root_unique n {x y} : y ^ S (2 * n) = x -> root x (S (2 * n)) = y.
Proof. pose proof (odd_root_raised n x). intro. apply Rge_antisym; apply (odd_power_ge n); lra. Qed.

Lemma abs_as_root x : Rabs x = sqrt (x ^ 2). Proof. now rewrite <- Rsqr_pow2, sqrt_Rsqr_abs. Qed.

Lemma max_by_abs x y : Rmax x y = (x + y + Rabs (x - y)) / 2.
Proof. unfold Rmax, Rabs. destruct Rle_dec, Rcase_abs; lra. Qed.

Lemma min_by_abs x y : Rmin x y = (x + y - Rabs (x - y)) / 2.
Proof. unfold Rmin, Rabs. destruct Rle_dec, Rcase_abs; lra. Qed.

Lemma abs_bounds x : - Rabs x <= x <= Rabs x. Proof. unfold Rabs. destruct Rcase_abs; lra. Qed.

Lemma abs_product {x y a b} : Rabs x <= a -> Rabs y <= b -> Rabs (x * y) <= a * b.
Proof. intros. rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos. Qed.

Lemma abs_room {x a} : Rabs x <= a -> 0 <= a + x /\ 0 <= a - x. Proof. pose proof (abs_bounds x). lra. Qed.

Lemma exp_monotone {x y} : x <= y -> exp x <= exp y.
Proof. intros [H | ->]; [left; now apply exp_increasing | now right]. Qed.

(* Numbers whose weights add up to w have the weighted sum s and the weighted product p. *)
Definition Mean (w s p : R) := 0 <= p /\ forall g, 0 < g -> p <= exp (w * (ln g - 1) + s / g).

Lemma mean_real {w x} : 0 <= w -> 0 < x -> Mean w (w * x) (Rpower x w).
Proof.
  intros W X. split; [left; apply exp_pos |]. intros g G. apply exp_monotone.
  pose proof (exp_ineq1_le (ln x + - ln g)) as T. rewrite exp_plus, exp_Ropp, !exp_ln in T by easy. nra.
Qed.

Lemma mean_whole n {x} : 0 <= x -> Mean (IZR (Z.of_nat (S n))) (IZR (Z.of_nat (S n)) * x) (x ^ S n).
Proof.
  rewrite <- INR_IZR_INZ. intros [X | <-].
  - rewrite <- Rpower_pow by easy. exact (mean_real (pos_INR _) X).
  - rewrite pow_i by lia. split; [now right | left; apply exp_pos].
Qed.

Lemma mean_one {x} : 0 <= x -> Mean 1 x x.
Proof. intro X. generalize (mean_whole 0 X). simpl. now rewrite Rmult_1_l, Rmult_1_r. Qed.

Lemma mean_plus {w s p v t q} : Mean w s p -> Mean v t q -> Mean (w + v) (s + t) (p * q).
Proof.
  intros [P H] [Q K]. split; [nra |]. intros g G.
  eapply Rle_trans; [exact (Rmult_le_compat _ _ _ _ P Q (H g G) (K g G)) |].
  rewrite <- exp_plus. apply exp_monotone. lra.
Qed.

Lemma mean_bound n {w s p} : Mean w s p -> w = IZR (Z.of_nat (S n)) -> 0 <= s -> p <= (s / IZR (Z.of_nat (S n))) ^ S n.
Proof.
  rewrite <- INR_IZR_INZ. intros [P H] -> Sum. assert (N : 0 < INR (S n)) by (apply lt_0_INR; lia).
  rewrite <- (root_raised n P). pose proof (root_nonnegative (S n) P) as G. apply pow_incr. split; [easy |].
  apply (Rmult_le_reg_r _ _ _ N). unfold Rdiv. rewrite Rmult_assoc, Rinv_l, Rmult_1_r by lra.
  destruct G as [G | <-]; [| lra]. specialize (H _ G). rewrite <- (root_raised n P) in H at 1.
  revert G H. generalize (root p (S n)). intros g G H. rewrite <- Rpower_pow in H by easy.
  pose proof (exp_increasing (INR (S n) * (ln g - 1) + s / g) (INR (S n) * ln g)). unfold Rpower in H.
  assert (INR (S n) <= s / g) by lra. assert (s / g * g = s) by (field; lra). nra.
Qed.

Lemma am_gm n {w s p g} : Mean w s p -> w = IZR (Z.of_nat (S n)) -> 0 <= s -> p = g ^ S n ->
  0 <= s - IZR (Z.of_nat (S n)) * g.
Proof.
  intros M W Sum ->. pose proof (mean_bound n M W Sum) as B. rewrite <- W in *.
  assert (0 < w) by (rewrite W; apply IZR_lt; lia). assert (s / w * w = s) by (field; lra).
  apply Rle_ge, power_ge in B; nra.
Qed.

Lemma means_power n e {w s p} : Mean w s p -> w = IZR (Z.of_nat (S n)) -> 0 <= s ->
  s ^ (S n * e) >= IZR (Z.of_nat (S n)) ^ (S n * e) * p ^ e.
Proof.
  intros M W Sum. pose proof (mean_bound n M W Sum) as B. rewrite <- W in *.
  assert (0 < w) by (rewrite W; apply IZR_lt; lia). replace s with (w * (s / w)) by (field; lra).
  rewrite Rpow_mult_distr, (pow_mult (s / w)). apply Rle_ge, Rmult_le_compat_l; [apply pow_le; lra |].
  apply pow_incr. now destruct M.
Qed.

Definition Harmonic w s p := 0 < p /\ Mean w s (/ p).

Lemma harmonic_real {w x} : 0 <= w -> 0 < x -> Harmonic w (w / x) (Rpower x w).
Proof.
  intros W X. split; [apply exp_pos |]. generalize (mean_real W (Rinv_0_lt_compat x X)). unfold Rpower.
  now rewrite ln_Rinv, <- Ropp_mult_distr_r, exp_Ropp.
Qed.

Lemma harmonic_plus {w s p v t q} : Harmonic w s p -> Harmonic v t q -> Harmonic (w + v) (s + t) (p * q).
Proof. intros [P H] [Q K]. split; [nra | rewrite Rinv_mult; now apply mean_plus]. Qed.

Lemma harmonic_bound n {w s p} : Harmonic w s p -> w = IZR (Z.of_nat (S n)) -> 0 <= s ->
  p >= (IZR (Z.of_nat (S n)) / s) ^ S n.
Proof.
  intros [P M] W Sum. rewrite <- (Rinv_inv p), <- Rinv_div, pow_inv.
  exact (Rle_ge _ _ (Rinv_le_contravar _ _ (Rinv_0_lt_compat p P) (mean_bound n M W Sum))).
Qed.

(* Hölder's inequality for the exponent k + 1, in a form that passes from terms to their sums. *)
Definition Holder k (u v w : R) := 0 <= u /\ 0 <= v /\ 0 <= w /\ (u = 0 -> w = 0) /\
  forall t, 0 < t -> (INR (S k) + 1) * w * t ^ S k <= INR (S k) * u * t ^ S (S k) + v.

Lemma holder_term k {u v w} : 0 <= u -> 0 <= v -> 0 <= w -> u ^ S k * v = w ^ S (S k) -> Holder k u v w.
Proof.
  intros U V W E. repeat split; trivial.
  - intros ->. rewrite pow_i in E by lia. pose proof (pow_lt w (S (S k))). lra.
  - intros t T. assert (X : 0 <= u * t ^ S (S k)) by (apply Rmult_le_pos, pow_le; lra).
    pose proof (@am_gm (S k) _ _ _ (w * t ^ S k) (mean_plus (mean_whole k X) (mean_one V))) as A.
    rewrite <- !INR_IZR_INZ, (S_INR (S k)) in A. pose proof (Rmult_le_pos _ _ (pos_INR (S k)) X).
    refine (_ (A eq_refl _ _)); [lra | lra |]. rewrite !Rpow_mult_distr, <- !pow_mult, <- E, Nat.mul_comm. ring.
Qed.

Lemma holder_plus {k u v w x y z} : Holder k u v w -> Holder k x y z -> Holder k (u + x) (v + y) (w + z).
Proof.
  intros (? & ? & ? & ? & H) (? & ? & ? & ? & K). repeat split; try lra.
  intros t T. specialize (H t T). specialize (K t T). lra.
Qed.

Lemma holder {k u v w} : Holder k u v w -> u ^ S k * v >= w ^ S (S k).
Proof.
  intros (U & V & [W | <-] & Z & H); [| rewrite pow_i by lia; pose proof (pow_le u (S k) U); nra].
  assert (P : 0 < u) by lra. specialize (H (w / u) (Rdiv_lt_0_compat _ _ W P)).
  assert (E : w = u * (w / u)) by (field; lra). revert E H. generalize (w / u). intros t -> H.
  rewrite Rpow_mult_distr. pose proof (pow_le u (S k) U). rewrite <- !(tech_pow_Rmult _ (S k)) in *.
  assert (u * t * t ^ S k <= v) by lra. nra.
Qed.

Lemma ordered_schur {x y z u v w} : x >= y -> y >= z -> 0 <= u -> 0 <= v -> 0 <= w -> v <= u \/ v <= w ->
  0 <= u * (x - y) * (x - z) + v * (y - z) * (y - x) + w * (z - x) * (z - y).
Proof.
  intros. assert (A : 0 <= (x - y) * (y - z)) by nra. assert (0 <= u + w - v) by lra.
  replace (_ + _) with (u * (x - y) ^ 2 + w * (y - z) ^ 2 + (u + w - v) * ((x - y) * (y - z))) by ring.
  repeat apply Rplus_le_le_0_compat; apply Rmult_le_pos; auto using pow2_ge_0.
Qed.

Lemma sorted (P : R -> R -> R -> Prop) : (forall x y z, P x y z -> P y x z /\ P y z x) ->
  (forall x y z, x >= y -> y >= z -> P x y z) -> forall x y z, P x y z.
Proof.
  intros Same H x y z. assert (A := fun x y z K => proj1 (Same x y z K)). assert (B := fun x y z K => proj2 (Same x y z K)).
  destruct (Rge_gt_dec x y), (Rge_gt_dec y z), (Rge_gt_dec x z);
  first [apply H; lra | apply A, H; lra | apply B, H; lra | apply B, B, H; lra | apply A, B, H; lra | apply B, A, H; lra].
Qed.

Lemma schur k : forall x y z, 0 <= x -> 0 <= y -> 0 <= z ->
  0 <= x ^ k * (x - y) * (x - z) + y ^ k * (y - z) * (y - x) + z ^ k * (z - x) * (z - y).
Proof.
  refine (sorted _ _ _); [split; intros; lra |]. intros. apply ordered_schur; auto using pow_le.
  left. apply pow_incr. lra.
Qed.

Lemma inverse_schur k : forall x y z, 0 <= x -> 0 <= y -> 0 <= z ->
  0 <= (y * z) ^ k * (x - y) * (x - z) + (z * x) ^ k * (y - z) * (y - x) + (x * y) ^ k * (z - x) * (z - y).
Proof.
  refine (sorted _ _ _); [intros x y z; rewrite !Rpow_mult_distr; split; intros; lra |].
  intros. apply ordered_schur; auto using pow_le, Rmult_le_pos. right. apply pow_incr. nra.
Qed.

Lemma exp_times n x : exp (IZR (Z.of_nat n) * x) = exp x ^ n.
Proof. rewrite <- INR_IZR_INZ, <- Rpower_pow by apply exp_pos. unfold Rpower. now rewrite ln_exp. Qed.

Lemma sin_squared x : sin x ^ 2 = 1 - cos x ^ 2. Proof. rewrite <- !Rsqr_pow2. apply sin2. Qed.

Lemma sin_size x : Rabs (sin x) <= 1. Proof. apply Rabs_le, SIN_bound. Qed.

Lemma cos_size x : Rabs (cos x) <= 1. Proof. apply Rabs_le, COS_bound. Qed.

Lemma ln_times n {x} : 0 < x -> ln (x ^ n) = IZR (Z.of_nat n) * ln x.
Proof. intro H. rewrite <- INR_IZR_INZ. now apply ln_pow. Qed.

Lemma ln_over {x y} : 0 < x -> 0 < y -> ln (x / y) = ln x - ln y.
Proof. intros X Y. unfold Rdiv. now rewrite ln_mult, ln_Rinv by auto using Rinv_0_lt_compat. Qed.

Lemma ln_of_root n {x y} : 0 < y -> y ^ S n = x -> ln y = ln x / IZR (Z.of_nat (S n)).
Proof. intros H <-. rewrite ln_times by easy. field. apply not_0_IZR. lia. Qed.

Lemma exp_share n x : exp (x / IZR (Z.of_nat (S n))) ^ S n = exp x.
Proof. rewrite <- exp_times. f_equal. field. apply not_0_IZR. lia. Qed.

Lemma root_as_power x n : 0 < x -> root x n = exp (ln x / IZR (Z.of_nat n)).
Proof. intro H. rewrite <- INR_IZR_INZ. unfold root, Rpower. destruct Rlt_dec; [f_equal |]; lra. Qed.

Definition Slope := derivable_pt_lim.

Lemma d_constant c x : Slope (fun _ => c) x 0. Proof. apply derivable_pt_lim_const. Qed.

Lemma d_variable x : Slope (fun t => t) x 1. Proof. apply derivable_pt_lim_id. Qed.

Lemma d_opposite {f x l} : Slope f x l -> Slope (fun t => - f t) x (- l). Proof. apply derivable_pt_lim_opp. Qed.

Lemma d_plus {f g x l m} : Slope f x l -> Slope g x m -> Slope (fun t => f t + g t) x (l + m).
Proof. apply derivable_pt_lim_plus. Qed.

Lemma d_times {f g x l m} : Slope f x l -> Slope g x m -> Slope (fun t => f t * g t) x (l * g x + f x * m).
Proof. apply derivable_pt_lim_mult. Qed.

Lemma d_over {f g x l m} : Slope f x l -> Slope g x m -> g x <> 0 ->
  Slope (fun t => f t / g t) x ((l * g x - m * f x) / (g x * g x)).
Proof. apply derivable_pt_lim_div. Qed.

Lemma d_chain {f g x l m} : Slope f x l -> Slope g (f x) m -> Slope (fun t => g (f t)) x (m * l).
Proof. apply derivable_pt_lim_comp. Qed.

Lemma d_power n x : Slope (fun t => t ^ S n) x (IZR (Z.of_nat (S n)) * x ^ n).
Proof. rewrite <- INR_IZR_INZ. apply derivable_pt_lim_pow. Qed.

Lemma d_root n {x} : 0 < x -> Slope (fun t => root t (S n)) x (root x (S n) / (IZR (Z.of_nat (S n)) * x)).
Proof.
  intro X. rewrite <- INR_IZR_INZ. assert (INR (S n) <> 0) by now apply not_0_INR.
  apply (derivable_pt_lim_locally_ext (fun t => Rpower t (/ INR (S n))) _ x 0 (x + 1)); [lra | |].
  - intros t T. unfold root. now destruct Rlt_dec.
  - replace (_ / _) with (/ INR (S n) * Rpower x (/ INR (S n) - 1)); [now apply derivable_pt_lim_power |].
    unfold root, Rminus. destruct Rlt_dec; [| easy]. rewrite Rpower_plus, Rpower_Ropp, Rpower_1 by easy. field; lra.
Qed.

(* That g is the derivative of f all along the segment from a to x. *)
Definition Smooth (a x : R) f g := forall s, 0 <= s <= 1 -> Slope f (a + s * (x - a)) (g (a + s * (x - a))).

Lemma smooth (C : R -> Prop) f g {a x} : C a -> C x -> (forall s, s > 0 -> 1 - s > 0 -> C (a + s * (x - a))) ->
  (forall t, C t -> Slope f t (g t)) -> Smooth a x f g.
Proof.
  intros A X Inside H s [[L | <-] [U | E]]; apply H; [apply Inside; lra | subst s | | lra].
  - now replace (a + 1 * (x - a)) with x by ring.
  - now replace (a + 0 * (x - a)) with a by ring.
Qed.

Lemma mean_value_between {a x f g} p r : Smooth a x f g -> 0 <= p -> p < r <= 1 ->
  exists s, p < s < r /\ f (a + r * (x - a)) - f (a + p * (x - a)) = (r - p) * ((x - a) * g (a + s * (x - a))).
Proof.
  intros H P B.
  destruct (MVT_cor2 (fun s => f (a + s * (x - a))) (fun s => g (a + s * (x - a)) * (0 + (1 * (x - a) + s * 0))) p r)
    as (s & E & K); [easy | |].
  - intros s K. refine (d_chain (d_plus (d_constant a s) (d_times (d_variable s) (d_constant (x - a) s))) (H s _)). lra.
  - exists s. split; [easy |]. rewrite E. ring.
Qed.

Lemma mean_value {a x f g} r : Smooth a x f g -> 0 < r <= 1 ->
  exists s, 0 < s < r /\ f (a + r * (x - a)) - f a = r * ((x - a) * g (a + s * (x - a))).
Proof.
  intros H B. generalize (mean_value_between 0 r H (Rle_refl 0) B). now rewrite Rmult_0_l, Rplus_0_r, Rminus_0_r.
Qed.

(* Taylor's theorem, where the derivatives of f below the n-th, which is h, vanish at a. *)
Definition Expands n (a x : R) (f h : R -> R) := forall r, 0 < r <= 1 ->
  exists s c, 0 < s < 1 /\ 0 < c /\ f (a + r * (x - a)) - f a = c * ((x - a) ^ n * h (a + s * (x - a))).

Lemma expands_once {a x f g} : Smooth a x f g -> Expands 1 a x f g.
Proof. intros H r B. destruct (mean_value r H B) as (s & K & E). exists s, r. lra. Qed.

Lemma expands_further {n a x f g h} : Smooth a x f g -> g a = 0 -> Expands n a x g h -> Expands (S n) a x f h.
Proof.
  intros H Z G r B. destruct (mean_value r H B) as (q & K & E). destruct (G q) as (s & c & L & C & F); [lra |].
  rewrite Z, Rminus_0_r in F. exists s, (r * c). rewrite E, F. simpl. repeat split; nra.
Qed.

Lemma taylor t {n a x f h} : Expands n a x f h ->
  (forall s, s > 0 -> 1 - s > 0 -> Has t ((x - a) ^ n * h (a + s * (x - a)))) -> Has t (f x - f a).
Proof.
  intros G H. destruct (G 1) as (s & c & L & C & F); [lra |]. replace (a + 1 * (x - a)) with x in F by ring.
  rewrite F. refine (_ (H s _ _)); [| lra ..]. generalize ((x - a) ^ n * h (a + s * (x - a))). clear - C.
  destruct t as [[] [] []]; simpl; intros; trivial; nra.
Qed.

Lemma d_equal {f x l m} : Slope f x l -> l = m -> Slope f x m. Proof. now intros H <-. Qed.

Lemma d_ln {x} : 0 < x -> Slope ln x (1 / x).
Proof. intro X. apply (d_equal (derivable_pt_lim_ln x X)). lra. Qed.

Lemma d_atan x : Slope atan x (1 / (1 + x ^ 2)).
Proof. apply (d_equal (derivable_pt_lim_atan x)). lra. Qed.

Lemma d_sqrt {x} : 0 < x -> Slope sqrt x (sqrt x / (2 * x)).
Proof.
  intro X. apply (d_equal (derivable_pt_lim_sqrt x X)). pose proof (sqrt_lt_R0 x X).
  rewrite <- (sqrt_sqrt x) at 3; [field |]; lra.
Qed.

Lemma slope_continuous {f x l} : Slope f x l -> continuity_pt f x.
Proof. intro H. apply derivable_continuous_pt. now exists l. Qed.

From Coq Require Import Ranalysis5.
Lemma at_a_zero f {a b} {P : Prop} : a < b -> (forall t, a <= t -> t <= b -> continuity_pt f t) -> f a * f b < 0 ->
  (forall t, a <= t -> t <= b -> f t = 0 -> P) -> P.
Proof.
  intros L C E H. destruct (Rtotal_order (f a) 0) as [A | [A | A]]; [| nra |].
  - destruct (IVT_interv f a b) as (t & [] & Z); [now intros t []; apply C | easy | easy | nra | now apply (H t)].
  - destruct (IVT_interv (- f)%F a b) as (t & [] & Z); [now intros t []; apply continuity_pt_opp, C | easy | ..];
    unfold opp_fct in *; [nra | nra | apply (H t); lra].
Qed.

Lemma weakly_rising (f : R -> R) {a b} : (b < a -> f b < f a) -> a >= b -> f a >= f b.
Proof. intros H [K | ->]; [left; now apply H | now right]. Qed.

Lemma conjugate {a b} : 0 <= a -> a ^ 2 = b ^ 2 -> 0 <= a + b. Proof. nra. Qed.

Lemma square_null {a} : a ^ 2 = 0 -> a = 0. Proof. nra. Qed.

Lemma cancel_ge {a b c} : 0 < c -> a * c >= b * c -> a >= b. Proof. nra. Qed.

Lemma cancel_gt {a b c} : 0 < c -> a * c > b * c -> a > b. Proof. nra. Qed.

(* By how much f lies above its chord from a to b, in terms of its second derivative h. *)
Lemma chord {a b f g h x} : Smooth a b f g -> Smooth a b g h -> a < x < b -> exists q s c,
  0 < q < 1 /\ 0 < s < 1 /\ 0 < c /\ f x = (1 - q) * f a + q * f b + c * - h (a + s * (b - a)).
Proof.
  intros F G B. assert (E : x = a + (x - a) / (b - a) * (b - a)) by (field; lra).
  revert E. generalize ((x - a) / (b - a)). intros q ->. assert (Q : 0 < q < 1) by (split; nra).
  destruct (mean_value_between 0 q F) as (u & U & L), (mean_value_between q 1 F) as (v & V & R); try lra.
  destruct (mean_value_between u v G) as (s & W & M); try lra.
  replace (a + 0 * (b - a)) with a in L by ring. replace (a + 1 * (b - a)) with b in R by ring.
  exists q, s, (q * (1 - q) * (b - a) * (b - a) * (v - u)). repeat split; try lra.
  - repeat apply Rmult_lt_0_compat; lra.
  - apply (f_equal (Rmult (1 - q))) in L. apply (f_equal (Rmult q)) in R.
    apply (f_equal (Rmult (q * (1 - q) * (b - a)))) in M. lra.
Qed.

Lemma concave t u {a b f g h x} : Smooth a b f g -> Smooth a b g h -> 0 < x - a -> 0 < b - x ->
  (forall s, s > 0 -> 1 - s > 0 -> Has u (- h (a + s * (b - a)))) -> Has t (f a) -> Has t (f b) ->
  match t, u with
  | Signs false z true, Signs false y true => Has (Signs false (z && y) true) (f x)
  | _, _ => True
  end.
Proof.
  intros F G L U H. destruct (@chord a b f g h x F G) as (q & s & c & Q & W & C & ->); [lra |].
  refine (_ (H s _ _)); [| lra ..]. generalize (- h (a + s * (b - a))), (f a), (f b). clear - Q C.
  destruct t as [[] [] []], u as [[] [] []]; simpl; trivial; intros;
  first [apply Rplus_le_le_0_compat; nra | apply Rplus_le_lt_0_compat; nra | apply Rplus_lt_le_0_compat; nra].
Qed.

Lemma periodic (Q : R -> Prop) {P : Prop} {a b x} : b > a -> Q x -> (forall t, Q t -> Q (t + (b - a))) ->
  (forall t, Q t -> Q (t - (b - a))) -> (forall t, t >= a -> t <= b -> Q t -> P) -> P.
Proof.
  intros L X Later Earlier H. assert (All : forall k, Q (x + IZR k * (b - a))).
  { induction k using Z.peano_ind; [| apply Later in IHk; rewrite succ_IZR | apply Earlier in IHk].
    3: unfold Z.pred; rewrite plus_IZR.
    all: (eapply (eq_ind _ Q); [eassumption | ring]) || (eapply (eq_ind _ Q); [exact X | ring]). }
  destruct (archimed ((a - x) / (b - a))). assert ((a - x) / (b - a) * (b - a) = a - x) by (field; lra).
  refine (H _ _ _ (All (up ((a - x) / (b - a))))); nra.
Qed.

Lemma tangent_exp {s c} x : 0 < s -> s * (1 - ln s) >= c -> exp x >= s * x + c * 1.
Proof.
  intros P H. pose proof (exp_ineq1_le (x - ln s)).
  replace (exp x) with (exp (ln s) * exp (x - ln s)) by (rewrite <- exp_plus; f_equal; ring). rewrite exp_ln; nra.
Qed.

Lemma tangent_log {s c x} : 0 < x -> 0 < - s -> 1 + ln (- s) >= c -> - ln x >= s * x + c * 1.
Proof.
  intros X P H. pose proof (exp_ineq1_le (ln (- s) + ln x)) as T. rewrite exp_plus, !exp_ln in T by easy. lra.
Qed.

Lemma tangent_entropy {s c a b t} : 0 < t -> 0 <= b -> a = t * b -> - exp (s - 1) >= c -> a * ln t >= s * a + c * b.
Proof.
  intros T B -> H. pose proof (exp_ineq1_le (s - 1 - ln t)).
  replace (exp (s - 1)) with (exp (ln t) * exp (s - 1 - ln t)) in H by (rewrite <- exp_plus; f_equal; ring).
  rewrite exp_ln in H by easy. assert (t * ln t >= s * t + c) by nra. nra.
Qed.

Lemma sqrt_above {x y} : x >= y ^ 2 -> sqrt x >= y.
Proof. intro H. apply (power_ge 1 (sqrt_pos x)). rewrite pow2_sqrt; nra. Qed.

(* With p = a + b + c, q = ab + bc + ca and r = abc, it is 27 times the square of (a - b)(b - c)(c - a). *)
Definition discriminant p q r := 4 * (p ^ 2 - 3 * q) ^ 3 - (27 * r - 9 * p * q + 2 * p ^ 3) ^ 2.
Definition Border p q r := exists x y z, 0 <= x /\ 0 <= y /\ (z = y \/ z = 0) /\
  p = x + y + z /\ q = x * y + y * z + z * x /\ r = x * y * z.

Lemma real_roots {p q r} : 0 <= discriminant p q r -> exists t, 0 <= t /\ q = (p ^ 2 - t ^ 2) / 3.
Proof.
  unfold discriminant. intro D. exists (sqrt (p ^ 2 - 3 * q)). split; [apply sqrt_pos |]. rewrite pow2_sqrt; [lra |].
  apply Rge_le, (odd_power_ge 1). pose proof (pow2_ge_0 (27 * r - 9 * p * q + 2 * p ^ 3)). simpl Nat.mul. lra.
Qed.

Lemma on_the_border {p q r} : 0 <= p -> 0 <= q -> 0 <= r -> 0 <= discriminant p q r ->
  q = 0 \/ r = 0 \/ discriminant p q r = 0 -> Border p q r.
Proof.
  intros P Q R D H. assert (C : r = 0 \/ 0 < r /\ discriminant p q r = 0).
  { destruct R; [right | now left]. split; [easy |]. destruct H as [-> | [|]]; try lra.
    pose proof (pow_le p 3 P). unfold discriminant in D. exfalso. nra. }
  clear H. destruct C as [-> | [Positive Zero]].
  - assert (Room : 0 <= p ^ 2 - 4 * q).
    { destruct Q as [Q | <-]; [| nra]. apply (Rmult_le_reg_l (q * q)); [nra |]. unfold discriminant in D. lra. }
    pose proof (sqrt_pos (p ^ 2 - 4 * q)) as T. pose proof (pow2_sqrt _ Room) as E.
    revert T E. generalize (sqrt (p ^ 2 - 4 * q)). intros t T E. clear D. assert (t <= p) by nra.
    exists ((p + t) / 2), ((p - t) / 2), 0. repeat split; lra.
  - destruct (real_roots D) as (t & T & ->). clear D. assert (t <= p) by nra.
    assert (E : (27 * r - (p + 2 * t) * (p - t) ^ 2) * (27 * r - (p - 2 * t) * (p + t) ^ 2) = 0)
      by (unfold discriminant in Zero; lra).
    clear Zero. destruct (Rmult_integral _ _ E) as [K | K]; clear E.
    + exists ((p + 2 * t) / 3), ((p - t) / 3), ((p - t) / 3). repeat split; lra.
    + assert (0 <= p - 2 * t) by (pose proof (pow2_ge_0 (p + t)); assert (0 < (p - 2 * t) * (p + t) ^ 2) by lra;
        generalize dependent ((p + t) ^ 2); intros; nra).
      exists ((p - 2 * t) / 3), ((p + t) / 3), ((p + t) / 3). repeat split; lra.
Qed.

(* Each ray in the plane of q and r meets the border, by the intermediate value theorem. *)
Lemma to_the_border {p q r} u v : 0 <= p -> 0 <= q -> 0 <= r -> 0 <= discriminant p q r -> u <> 0 \/ v <> 0 ->
  exists l, 0 <= l /\ Border p (q + l * u) (r + l * v).
Proof.
  intros P Q R D Moves. set (least := fun x y => (x + y - Rabs (x - y)) / 2).
  assert (Least : forall x y, least x y <= x /\ least x y <= y /\ (least x y = x \/ least x y = y))
    by (intros; unfold least, Rabs; destruct Rcase_abs; lra).
  set (m := fun q r => least (least q r) (discriminant p q r)).
  assert (M : forall q r, m q r <= q /\ m q r <= r /\ m q r <= discriminant p q r /\
                          (m q r = q \/ m q r = r \/ m q r = discriminant p q r)).
  { intros x y. pose proof (Least x y). pose proof (Least (least x y) (discriminant p x y)). unfold m. lra. }
  assert (Bounded : forall q r, 0 <= m q r -> 0 <= q <= p ^ 2 /\ 0 <= r <= p ^ 3).
  { intros x y H. destruct (M x y) as (X & Y & Z & _). assert (K : 0 <= discriminant p x y) by lra.
    assert (0 <= x /\ 0 <= y) by lra. destruct (real_roots K) as (t & T & ->). clear - P T K H0. assert (t <= p) by nra.
    pose proof (pow_le t 3 T). pose proof (pow_incr t p 3). pose proof (pow2_ge_0 t).
    assert (2 * t ^ 3 >= 27 * y - 9 * p * ((p ^ 2 - t ^ 2) / 3) + 2 * p ^ 3)
      by (apply (power_ge 1); unfold discriminant in K; lra).
    assert (0 <= p * t ^ 2) by now apply Rmult_le_pos. lra. }
  assert (Start : 0 <= m q r) by (pose proof (M q r); lra).
  assert (Far : exists l, 0 <= l /\ m (q + l * u) (r + l * v) < 0).
  { pose proof (Bounded q r Start). set (B := p ^ 2 + p ^ 3 + 1).
    assert (L : forall w, w <> 0 -> exists l, 0 <= l /\ (l * w = B \/ l * w = - B)).
    { intros w W. exists (B / Rabs w). split; [left; apply Rdiv_lt_0_compat; [unfold B; lra | now apply Rabs_pos_lt] |].
      unfold Rabs. destruct Rcase_abs; [right | left]; now field. }
    destruct Moves as [W | W]; destruct (L _ W) as (l & ? & ?); exists l;
    pose proof (Bounded (q + l * u) (r + l * v)); unfold B in *; lra. }
  destruct Far as (far & F & Below).
  assert (C : forall f g, continuity f -> continuity g -> continuity (fun l => least (f l) (g l))).
  { intros f g Cf Cg. apply continuity_mult; [| now apply continuity_const].
    apply continuity_minus; [now apply continuity_plus |].
    apply (continuity_comp (f - g)%F Rabs); [now apply continuity_minus | exact Rcontinuity_abs]. }
  destruct (IVT_cor (fun l => m (q + l * u) (r + l * v)) 0 far) as (l & L & Zero).
  - repeat apply C; unfold discriminant; reg.
  - easy.
  - rewrite !Rmult_0_l, !Rplus_0_r. clear - Start Below. nra.
  - exists l. split; [easy |]. pose proof (M (q + l * u) (r + l * v)) as K. clear - K Zero P. apply on_the_border; lra.
Qed.

Definition Bounds_below s := s = Upward \/ s = Positive.
Definition Along (K : R -> R -> R -> Prop) (G : R -> R -> R -> R) p q r u v := (u <> 0 \/ v <> 0) /\
  (forall l, K p (q + l * u) (r + l * v)) /\
  forall l m, 0 <= l -> 0 <= m -> 0 <= r + m * - v ->
    m * G p (q + l * u) (r + l * v) + l * G p (q + m * - u) (r + m * - v) <= (l + m) * G p q r.

(* The gap G is concave along a line that keeps the facts K. So it is least at one of that line's ends. *)
Lemma pqr s K G {a b c} : Bounds_below s -> 0 <= a -> 0 <= b -> 0 <= c ->
  (0 <= a + b + c -> 0 <= a * b + b * c + c * a ->
    exists u v, Along K G (a + b + c) (a * b + b * c + c * a) (a * b * c) u v) ->
  (forall x y, x >= 0 -> y >= 0 -> K (x + y + y) (x * y + y * y + y * x) (x * y * y) ->
    Has s (G (x + y + y) (x * y + y * y + y * x) (x * y * y))) ->
  (forall x y, x >= 0 -> y >= 0 -> K (x + y + 0) (x * y + y * 0 + 0 * x) (x * y * 0) ->
    Has s (G (x + y + 0) (x * y + y * 0 + 0 * x) (x * y * 0))) ->
  Has s (G (a + b + c) (a * b + b * c + c * a) (a * b * c)).
Proof.
  intros Side A B C Line Equal Null.
  assert (H : forall p q r, Border p q r -> K p q r -> Has s (G p q r) /\ 0 <= r).
  { intros p q r (x & y & z & X & Y & [-> | ->] & -> & -> & ->) F; split; auto using Rle_ge, Rmult_le_pos, Rle_refl. }
  assert (P : 0 <= a + b + c) by lra. assert (R : 0 <= a * b * c) by auto using Rmult_le_pos.
  assert (Q : 0 <= a * b + b * c + c * a) by auto using Rmult_le_pos, Rplus_le_le_0_compat.
  assert (D : 0 <= discriminant (a + b + c) (a * b + b * c + c * a) (a * b * c))
    by (pose proof (pow2_ge_0 ((a - b) * (b - c) * (c - a))); unfold discriminant; lra).
  revert Line P Q R D. generalize (a + b + c), (a * b + b * c + c * a), (a * b * c). clear - H Side.
  intros p q r Line P Q R D. destruct (Line P Q) as (u & v & Moves & Keeps & Concave).
  destruct (to_the_border u v P Q R D Moves) as (l & L & First).
  destruct (to_the_border (- u) (- v) P Q R D) as (m & M & Second); [lra |].
  apply H in First as [First _]; [| apply Keeps].
  apply H in Second as [Second Low]; [| rewrite <- !Ropp_mult_distr_r, !Ropp_mult_distr_l; apply Keeps].
  specialize (Concave l m L M Low). destruct L as [L | <-]; [| now rewrite !Rmult_0_l, !Rplus_0_r in First].
  clear - Side L M First Second Concave. destruct Side as [-> | ->]; simpl in *; nra.
Qed.

Lemma along_r (K : R -> R -> R -> Prop) (G : R -> R -> R -> R) {p q r} : (forall r, K p q r) ->
  (forall p q r l m, p >= 0 -> q >= 0 -> r >= 0 -> l >= 0 -> m >= 0 ->
    m * G p q (r + m + l) + l * G p q r <= (l + m) * G p q (r + m)) ->
  0 <= p -> 0 <= q -> exists u v, Along K G p q r u v.
Proof.
  intros F H P Q. exists 0, 1. split; [lra |]. split; intros; rewrite ?Ropp_0, !Rmult_0_r, !Rplus_0_r; [easy |].
  specialize (H p q (r + m * - (1)) l m). replace (r + m * - (1) + m) with r in H by ring. rewrite Rmult_1_r. lra.
Qed.

Definition Affine (G : R -> R -> R -> R) :=
  forall p q r, G p q r = G p 0 0 + q * (G p 1 0 - G p 0 0) + r * (G p 0 1 - G p 0 0).
Lemma along_a_fact (K : R -> Prop) F G {p q r} : K (F p q r) -> Affine F -> Affine G ->
  0 <= p -> 0 <= q -> exists u v, Along (fun p q r => K (F p q r)) G p q r u v.
Proof.
  intros H AF AG _ _. set (B := F p 1 0 - F p 0 0). set (C := F p 0 1 - F p 0 0).
  assert (E : exists u v, (u <> 0 \/ v <> 0) /\ B * u + C * v = 0).
  { destruct (Req_dec B 0) as [-> |]; [exists 1, 0 | exists C, (- B)]; lra. }
  destruct E as (u & v & Moves & E). exists u, v. split; [easy |]. split; intros.
  - replace (F p _ _) with (F p q r); [easy |]. rewrite (AF p q r), (AF p (q + _)). fold B C.
    apply (f_equal (Rmult l)) in E. lra.
  - rewrite (AG p q r), (AG p (q + l * u)), (AG p (q + m * - u)). right. ring.
Qed.

(* What holds for all small positive t, and the limit as t falls to 0. *)
Definition Near (P : R -> Prop) := exists e, 0 < e /\ forall t, 0 < t < e -> P t.
Definition Tends f l := limit1_in f (fun t => 0 < t) l 0.

Lemma near_both {P Q} : Near P -> Near Q -> Near (fun t => P t /\ Q t).
Proof.
  intros (d & D & H) (e & E & K). exists (Rmin d e). split; [now apply Rmin_pos |].
  pose proof (Rmin_l d e). pose proof (Rmin_r d e). split; [apply H | apply K]; lra.
Qed.

Lemma near_then {P Q : R -> Prop} : Near P -> (forall t, t > 0 -> P t -> Q t) -> Near Q.
Proof. intros (e & E & H) K. exists e. split; [easy |]. intros t T. now apply K, H. Qed.

Lemma near_limit {f l} : Tends f l -> l <> 0 -> Near (fun t => 0 < f t * l).
Proof.
  intros H L. destruct (H _ (Rabs_pos_lt l L)) as (e & E & K). exists e. split; [easy |]. intros t T.
  specialize (K t). simpl in K. unfold R_dist in K. rewrite Rminus_0_r, (Rabs_pos_eq t) in K by lra.
  specialize (K T). unfold Rabs in K. destruct Rcase_abs, Rcase_abs in K; nra.
Qed.

Lemma near_positive {f l} : Tends f l -> 0 < l -> Near (fun t => 0 < f t).
Proof. intros H L. apply (near_then (near_limit H (Rgt_not_eq _ _ L))). intros. nra. Qed.

Lemma near_nonzero {f l} : Tends f l -> l <> 0 -> Near (fun t => f t <> 0).
Proof. intros H L. apply (near_then (near_limit H L)). intros. nra. Qed.

Lemma in_the_limit {f l} : Tends f l -> Near (fun t => 0 <= f t) -> 0 <= l.
Proof.
  intros H K. destruct (Rle_or_lt 0 l) as [| L]; [easy |].
  destruct (near_both K (near_limit H (Rlt_not_eq _ _ L))) as (e & E & B). destruct (B (e / 2)); nra.
Qed.

Lemma t_constant c : Tends (fun _ => c) c. Proof. exact (limit_free (fun _ => c) _ 0 0). Qed.

Lemma t_variable : Tends (fun t => t) 0. Proof. apply lim_x. Qed.

Lemma t_equal {f l m} : Tends f l -> l = m -> Tends f m. Proof. now intros H <-. Qed.

Lemma t_opposite {f l} : Tends f l -> Tends (fun t => - f t) (- l). Proof. apply limit_Ropp. Qed.

Lemma t_plus {f g l m} : Tends f l -> Tends g m -> Tends (fun t => f t + g t) (l + m). Proof. apply limit_plus. Qed.

Lemma t_times {f g l m} : Tends f l -> Tends g m -> Tends (fun t => f t * g t) (l * m). Proof. apply limit_mul. Qed.

Lemma t_over {f g l m} : Tends f l -> Tends g m -> m <> 0 -> Tends (fun t => f t / g t) (l / m).
Proof. intros F G M. now apply limit_mul, limit_inv. Qed.

Lemma t_power n {f l} : Tends f l -> Tends (fun t => f t ^ n) (l ^ n).
Proof. intro H. induction n; [exact (t_constant 1) | exact (t_times H IHn)]. Qed.

Lemma t_call {f g l} : Tends f l -> continuity_pt g l -> Tends (fun t => g (f t)) (g l).
Proof.
  intros H C e E. destruct (C e E) as (d & D & K), (H d D) as (c & P & L). exists c. split; [easy |]. intros t T.
  destruct (Req_dec l (f t)) as [<- |]; [simpl; now rewrite R_dist_eq | apply K; repeat split; auto].
Qed.

Lemma root_continuous n {x} : 0 <= x -> continuity_pt (fun t => root t (S n)) x.
Proof.
  intros [X | <-]; [exact (slope_continuous (d_root n X)) |]. intros e E. exists (e ^ S n). split; [now apply pow_lt |].
  intros t [_ T]. change (Rabs (t - 0) < e ^ S n) in T. change (Rabs (root t (S n) - root 0 (S n)) < e).
  replace (root 0 (S n)) with 0 by (unfold root; destruct Rlt_dec; lra). rewrite Rminus_0_r in *.
  replace (Rabs (root t (S n))) with (root (Rabs t) (S n)).
  - apply (power_gt n); [lra |]. now rewrite root_raised by apply Rabs_pos.
  - pose proof (exp_pos (/ INR (S n) * ln t)). pose proof (exp_pos (/ INR (S n) * ln (- t))).
    unfold Rabs at 1. destruct Rcase_abs; unfold root, Rpower; repeat destruct Rlt_dec; try lra;
    unfold Rabs; destruct Rcase_abs; lra.
Qed.

(* A polynomial in t, by Horner's rule, whose leading coefficient is not 0. *)
Definition Vanishes_rarely f := (exists l, Tends f l) /\ Near (fun t => f t <> 0).
Lemma horner_leading {c} : c <> 0 -> Vanishes_rarely (fun _ => c).
Proof. intro C. split; [exists c; apply t_constant | exact (near_nonzero (t_constant c) C)]. Qed.
Lemma horner c {f} : Vanishes_rarely f -> Vanishes_rarely (fun t => c + t * f t).
Proof.
  intros [[l H] K]. pose proof (t_plus (t_constant c) (t_times t_variable H)) as L. split; [eauto |].
  destruct (Req_dec c 0) as [-> |]; [apply (near_then K); intros; nra | apply (near_nonzero L); lra].
Qed.

(* The factor that scales a form of degree n + 1, whose value is f t, back onto c. *)
Definition scale n (f : R -> R) c t := root (c / f t) (S n).
Lemma rescaled n {f c} : Tends f c -> c <> 0 ->
  Tends (scale n f c) 1 /\ Near (fun t => scale n f c t > 0 /\ scale n f c t ^ S n * f t = c).
Proof.
  intros H C. assert (L : Tends (fun t => c / f t) 1) by (apply (t_equal (t_over (t_constant c) H C)); now field).
  split.
  - exact (t_equal (t_call L (root_continuous n Rle_0_1)) (root_unique n Rle_0_1 (pow1 _))).
  - apply (near_then (near_both (near_positive L Rlt_0_1) (near_nonzero H C))). intros t _ [P N]. unfold scale.
    split; [exact (shown Positive (s_root (S n) (known Positive P))) | rewrite root_raised by lra; now field].
Qed.

Lemma approach (G : R -> R -> R) (N : R -> R -> Prop) k {l} : Tends (fun t => G t (k t)) l ->
  Near (fun t => N t (k t)) -> (forall t k, t > 0 -> N t k -> 0 <= G t k) -> 0 <= l.
Proof. intros L K H. apply (in_the_limit L), (near_then K). intro t. apply H. Qed.

From Interval Require Import Tactic.
Ltac enclose closing :=
  unfold tanh, sinh, cosh, Rpower; rewrite ?max_by_abs, ?min_by_abs;
  repeat match goal with |- context [root ?x ?n] => rewrite (root_as_power x n) by enclose closing end;
  simpl Z.of_nat; closing.
