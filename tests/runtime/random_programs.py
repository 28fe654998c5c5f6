"""Seeded random R programs, run in live R and through `port`: ``python -m tests.runtime.random_programs 1 2000``."""

import functools
import random
import sys
import warnings

from pyfcstops.errors import PyfcstopsError, PyfcstopsWarning
from tests.conftest import run_numeric
from tests.runtime.support import assert_as_in_r

#: For each type, the forms of its expressions. A capital in angle brackets stands for an expression of that type:
#: Number, Count, Vector, Logical vector, Flag, Index, Text, Series, Matrix, Data frame, lisT and Factor (G).
GRAMMAR = {
    "N": "0 ; 1 ; 2 ; -3 ; 0.5 ; 2.675 ; 1e5 ; 7L ; NA ; Inf ; a ; b ;; <N> + <N> ; <N> - <N> ; <N> * <N> ; "
    "<N> / <N> ; "
    "(<N>) ^ <C> ; (<N>) %% <C> ; (<N>) %/% (<N>) ; -(<N>) ; (<N>) ; sum(<V>) ; mean(<V>, na.rm = TRUE) ; "
    "max(<V>) ; sd(<V>) ; "
    "length(<V>) ; median(<V>) ; (<V>)[<C>] ; (<V>)[[1]] ; round(<N>, 1) ; (if (<F>) <N> else <N>) ; nrow(<D>) ; "
    "sum(<L>, na.rm = TRUE) ; frequency(<S>) ; mean(<S>) ; (<M>)[<C>, 1] ; length(<T>) ; f(<N>) ; nchar(<X>)[1] ; "
    "switch(<X>[1], a = 1, b = , c = <N>, 9) ; tryCatch(<N>, error = function(e) -1) ; nlevels(<G>) ; Reduce(`+`, <V>)",
    "C": "1 ; 2 ; 3 ; k ;; 2 ; (k + 1) ; 0 ; 1.5 ; 4L",
    "V": "x ; y ; 1:4 ; c(3, 1, 2) ; c(p = 1, q = NA, r = -2.5) ; numeric(0) ; NULL ;; c(<V>, <N>) ; c(<V>, "
    "<V>) ; <V> + <V> ; "
    "(<V>) * <N> ; (<V>) / (<V>) ; (<V>) ^ 2 ; (<V>)[<I>] ; <C>:<C> ; seq(<C>, 7, by = <C>) ; seq_along(<V>) ; "
    "rev(<V>) ; "
    "sort(<V>) ; order(<V>) ; cumsum(<V>) ; diff(<V>) ; head(<V>, <C>) ; tail(<V>, -<C>) ; rep(<V>, <C>) ; "
    "unique(<V>) ; "
    "rep(<V>, each = 2) ; which(<L>) ; ifelse(<L>, <V>, <N>) ; pmax(<V>, <N>) ; abs(<V>) ; as.numeric(<S>) ; "
    "(<S>)[<I>] ; "
    "(<M>)[, <C>] ; (<M>)[<I>] ; colSums(<M>) ; apply(<M>, 1, max) ; (<D>)$u ; (<D>)[<I>, 1] ; unlist(<T>) ; "
    "range(<V>) ; "
    "sapply(<V>, function(e) e * <N>) ; f(<V>) ; f(w = <N>, <V>) ; as.numeric(<G>) ; start(<S>) ; match(<V>, "
    "<V>) ; (<L>) + (<L>) ; "
    "quantile(<V>, 0.25, na.rm = TRUE) ; setdiff(<V>, <V>) ; which.max(<V>) ; do.call(c, <T>) ; rank(<V>) ; "
    "c(table(<G>))",
    "L": "c(TRUE, FALSE) ; x > 2 ; NA ;; (<V>) > <N> ; (<V>) == (<V>) ; (<V>) != <N> ; (!<L>) ; (<L>) & (<L>) ; "
    "(<L>) | (<L>) ; "
    "is.na(<V>) ; (<V>) %in% (<V>) ; duplicated(<V>) ; <X> == <X> ; <G> == 'a' ; is.finite(<V>)",
    "F": "TRUE ; FALSE ; a > 1 ;; <N> < <N> ; <N> == <N> ; any(<L>) ; all(<L>) ; (<F>) && (<F>) ; "
    "(<F>) || (<F>) ; (!<F>) ; "
    "is.null(<V>) ; isTRUE(<F>) ; is.na(<N>)",
    "I": "1 ; -1 ; 2:3 ; 0 ; 9 ; k ; 'p' ;; <L> ; -(<C>) ; c(<C>, <C>) ; <C>:<C> ; -(1:<C>) ; c('r', 'p') ; order(<V>)",
    "X": "'a' ; c('b', 'a', 'c') ; w ;; paste(<X>, <N>) ; paste0(<V>, collapse = '-') ; as.character(<V>) ; "
    "toupper(<X>) ; "
    "sprintf('%.2f', <N>) ; names(<V>) ; sort(<X>) ; (<X>)[<I>] ; levels(<G>) ; format(<V>) ; substr(<X>, 1, <C>)",
    "S": "s ; ts(x, start = 2001) ; ts(1:9, start = c(2000, 3), frequency = 4) ;; ts(<V>, start = c(2000, <C>), "
    "frequency = 4) ; "
    "window(<S>, start = c(2000, <C>)) ; window(<S>, end = 2001) ; diff(<S>, <C>) ; stats::lag(<S>, -<C>) ; "
    "<S> + <S> ; (<S>) * <N> ; "
    "log(<S>) ; time(<S>) ; cycle(<S>) ; head(<S>, <C>) ; cbind(i = <S>, j = <S>)[, 2] ; aggregate(<S>, "
    "FUN = sum) ; ma(<S>, 3) ; "
    "naive(<S>, h = 2)$mean ; f(<S>)",
    "M": "m ; matrix(1:6, 2) ;; matrix(<V>, ncol = <C>) ; cbind(<V>, <V>) ; rbind(x, <N>) ; t(<M>) ; "
    "(<M>) * <N> ; <M> + <M> ; "
    "(<M>)[<I>, , drop = FALSE] ; (<M>) %*% t(<M>) ; cbind(<M>, z = <N>) ; outer(<V>, 1:2) ; sapply(1:2, "
    "function(j) (<V>) * j)",
    "D": "d ; data.frame(u = 1:2, g = 'a') ;; data.frame(u = <V>, g = <X>) ; (<D>)[<I>, ] ; subset(<D>, "
    "u > <N>) ; head(<D>, <C>) ; "
    "rbind(<D>, <D>) ; transform(<D>, v = u * <N>) ; na.omit(<D>) ; cbind(<D>, z = <N>) ; aggregate(u ~ g, <D>, sum)",
    "T": "l ; list() ;; list(<V>, <N>) ; list(p = <V>, q = <V>) ; c(<T>, <T>) ; (<T>)[<I>] ; lapply(<T>, "
    "length) ; as.list(<V>) ; "
    "split(x, <L>)",
    "G": "factor(w) ;; factor(<V>) ; factor(<X>) ; (<G>)[<I>] ; cut(<V>, c(0, 2, 9)) ; rev(<G>)",
}
STATEMENTS = (
    "a <- <N> ; b = <N> ; x <- <V> ; y <- <V> ; s <- <S> ; m <- <M> ; d <- <D> ; l <- <T> ; w <- <X> ; "
    "x[<I>] <- <N> ; y[<I>] <- <V> ; "
    "s[<C>] <- <N> ; m[<C>, ] <- <N> ; d$v <- <N> ; d[<C>, 'u'] <- <N> ; l$q <- <V> ; l[[<C>]] <- <V> ; "
    "l$p[<C>] <- <N> ; y <- x ; "
    "names(x)[1] <- 'p' ; for (i in <V>) y <- c(y, i) ; for (i in <C>:<C>) a <- a + b / i ; "
    "if (<F>) a <- <N> else x <- <V> ; "
    "for (i in seq_along(x)) { if (<F>) next\n x[i] <- <N> } ; f <- function(v, "
    "w = length(v)) { v[1] <- w\n a <- a + 1\n v * a } ; "
    "f <- function(v, w = 1, ...) { b <<- b + 1\n if (<F>) return(v)\n c(v, w, ...) }"
)
OPENING = """a <- 2; b <- 0; k <- 2; x <- c(5, 3, NA, 8); y <- c(); w <- c("b", "a", "b"); l <- list(p = 1:2, 4)
s <- ts(c(4, 7, 1, 9, 3, 8, 2), start = c(2000, 2), frequency = 4); m <- cbind(p = c(1, 4), q = c(2, 8))
d <- data.frame(u = c(3, 1, 2), g = w); f <- function(v, w = 2) v * w"""


def _filled(form, generator, depth):
    first, *rest = form.split("<")
    text = first
    for piece in rest:
        if piece[1:2] != ">" or piece[0] not in GRAMMAR:
            text += f"<{piece}"
            continue
        leaves, branches = GRAMMAR[piece[0]].split(" ;; ")
        forms = branches if generator.random() < 0.4 * depth else leaves
        text += _filled(generator.choice(forms.split(" ; ")), generator, depth - 1) + piece[2:]
    return text


def program(seed):
    generator = random.Random(seed)
    statements = [_filled(generator.choice(STATEMENTS.split(" ; ")), generator, 2) for _ in range(3)]
    last = _filled(f"<{generator.choice('NVVVLXSMDTG')}>", generator, 3)
    return "\n".join([OPENING, *statements, f"list(a, b, x, y, s, m, d, l, w, {last})"])


def verdict(r, seed):
    """ "right", "refused", or "stops in R"; anything else is a fault."""
    source = program(seed)
    stops = f"inherits(try(suppressWarnings(local({{{source}\n}})), silent = TRUE), 'try-error')"
    if r(stops)["value"][0]:
        return "stops in R"
    try:
        with warnings.catch_warnings(action="ignore", category=PyfcstopsWarning):
            assert_as_in_r(r, source)
    except (PyfcstopsError, NotImplementedError) as error:
        return "refused" if "line " in str(error) else f"no line in: {error}"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "right"


if __name__ == "__main__":
    live, counts = functools.partial(run_numeric, ("forecast",)), {}
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        if (word := verdict(live, seed)) not in ("right", "refused", "stops in R"):
            print(f"# {seed}: {word[:600]}\n{program(seed).removeprefix(OPENING).strip()}\n")
            word = "fault"
        counts[word] = counts.get(word, 0) + 1
    print(counts)
