"""The section "Tokens"."""
from buffers import common, require
from deflate import DEFLATE64_WINDOW, LITERAL, WINDOW, Token
from hints import LITERAL_HINT, NO_HINT
from runs import Runs


def situation(hint, modelled, is_refuted):
    if hint.kind == NO_HINT:
        return 0 if modelled == LITERAL else 1 if modelled.length <= 4 else 2
    if hint.token == modelled:
        return 3 + (modelled == LITERAL)
    if modelled == LITERAL:
        relation = 1
    elif hint.kind == LITERAL_HINT:
        relation = 0
    else:
        relation = 2 if modelled.length == hint.token.length else 3 if modelled.length > hint.token.length else 4
    return 10 + min(relation, 3) if is_refuted else 5 + relation


class TokenDecoder:
    def __init__(self, run, text, hints, chains, choose):
        self.run, self.text, self.hints, self.chains, self.choose = run, text, hints, chains, choose
        self.is_deflate64 = hints.window == DEFLATE64_WINDOW
        self.streak, self.no_run_before = 1 << 20, 0
        self.runs = Runs(run, text, hints, chains) if hints.use >= 3 else None

    def missed(self, *name):
        return self.run.flag(*name, (self.streak > 0) + (self.streak > 7) + (self.streak > 127))

    def tokens(self, at, count, stop, limit):
        """Returns the tokens with their positions, and where they end."""
        tokens = []
        while len(tokens) < count and at < stop:
            decoded = self.runs and self.runs.decode(at, min(count - len(tokens), 64 + self.streak), stop, limit)
            if decoded:
                run, at, missed = decoded
                tokens += run
                self.streak = 0 if missed else self.streak + len(run)
                if not missed:
                    continue
            hint = self.hints.at(at)
            if hint.is_clean and hint.kind == LITERAL_HINT and at >= self.no_run_before:
                length = min(hint.left, count - len(tokens), stop - at)
                if not self.missed("RunMissed"):
                    tokens += [(position, LITERAL) for position in range(at, at + length)]
                    self.streak += length
                    at += length
                    continue
                self.no_run_before = at + length
            token = self.token(at, hint)
            if token != LITERAL:
                require(at + token.length <= limit, "match length")
                self.chains.pass_match(at, token.length)
                token = self.with_tail(at, token, limit) if self.is_deflate64 else token
            tokens.append((at, token))
            at += (token.length or 1) + (token.tail or 0)
        return tokens, at

    def with_tail(self, at, token, limit):
        if not self.run.flag("HasTail", token.length == 258):
            return token
        tail = 0
        if token.length == 258:
            most = common(self.text, at + 258, token.distance, min(65280, limit - at - 258))
            tail = most - self.run.integer("TailShortfall")
        require(tail >= 0, "tail")
        return token._replace(tail=tail)

    def token(self, at, hint):
        is_refuted = hint.is_clean and hint.kind != NO_HINT
        if is_refuted:
            if not self.missed("CleanMissed", hint.kind if hint.kind == LITERAL_HINT or hint.token.length > 8 else 0):
                self.streak += 1
                return hint.token
        modelled = self.choose(at)
        agrees, context = hint.token == modelled, situation(hint, modelled, is_refuted)
        if not (is_refuted and agrees) and not self.missed("ModelMissed", context):
            self.streak = 0 if is_refuted else self.streak + 1
            return modelled
        if hint.kind != NO_HINT and not is_refuted and not agrees and not self.missed("HintMissed", context):
            self.streak += 1
            return hint.token
        self.streak = 0
        return self.surprise(at, hint, modelled == LITERAL or hint.kind == LITERAL_HINT)

    def surprise(self, at, hint, must_match):
        run, most, reach = self.run, min(258, len(self.text) - at), min(self.hints.window, at)
        farthest = min(reach, WINDOW + self.chains.extra_reach)
        offers = {d: common(self.text, at, d, most) for d in self.chains.candidates(at, 4096) if d <= farthest}
        longest = max(offers.values(), default=0)
        group = max(longest - 3, 0) if longest <= 5 else 3 if longest <= 8 else 4 if longest <= 16 else 5
        if not must_match and not run.flag("IsMatch", 1 + group if longest >= 3 else 0):
            return LITERAL
        may_end_with_hint = hint.kind != LITERAL_HINT and 3 <= hint.left <= longest
        if may_end_with_hint and not run.flag("EndsWithHint", hint.left == longest):
            length = hint.left
        elif longest < 3 or run.flag("IsUnseen"):
            length = max(longest + 1, 3) + run.integer("UnseenLength")
        else:
            length = longest - run.integer("Shortfall", group)
        require(3 <= length <= most, "match length")
        rank = run.integer("Rank", length == longest) if length <= longest else 0
        if rank == 0:
            distance = run.bits(16 if self.is_deflate64 else 15) + 1
        else:
            distance = [distance for distance, offered in offers.items() if offered >= length][rank - 1]
        require(distance <= reach, "match distance")
        return Token(length, distance, bool(length == 258 and not self.is_deflate64 and run.flag("IsSpelled284")))
