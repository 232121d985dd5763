"""The patterns that the other eval/find_*.py give to both programs."""

# The patterns of Lu (2010) as published, under the count to which each adds.
_FINITE = "MD|VBZ|VBP|VBD"
_CLAUSE = (
    f"S|SINV|SQ [> ROOT <, (VP <# VB) | <# {_FINITE}"
    f" | < (VP [<# {_FINITE} | < CC < (VP <# {_FINITE})])]"
)
_T_UNIT = "S|SBARQ|SINV|SQ [> ROOT | $-- S|SBARQ|SINV|SQ !>> SBAR|VP]"
LU = [
    ("S", "ROOT"),
    ("VP", "VP > S|SINV|SQ"),
    ("VP", f"{_FINITE} > (SQ !< VP)"),
    ("C", _CLAUSE),
    ("C", f"FRAG > ROOT !<< ({_CLAUSE})"),
    ("T", _T_UNIT),
    ("T", f"FRAG > ROOT !<< ({_T_UNIT})"),
    ("DC", f"SBAR < ({_CLAUSE})"),
    ("CT", f"{_T_UNIT} << (SBAR < ({_CLAUSE}))"),
    ("CP", "ADJP|ADVP|NP|VP < CC"),
    ("CN", "NP !> NP [<< JJ|POS|PP|S|VBG | << (NP $++ NP !$+ CC)]"),
    ("CN", "SBAR [<# WHNP | <# (IN < That|that|For|for) | <, S] & [$+ VP | > VP]"),
    ("CN", "S < (VP <# VBG|TO) $+ VP"),
]

# Each relation, with two labels that it often relates.
_TREGEX_RELATIONS = {
    "< << <, <- <` <<, <<- <<` <: <<: <# <<# <= <1 <2 <-1 <-2": ("NP", "/^NN/"),
    "> >> >, >- >` >>, >>- >>` >: >>: ># >># >1 >3 >-1 >-3": ("/^NN/", "NP"),
    "$ $++ $+ $.. $. .. . .+(JJ) .+(!/^[^J]/)": ("DT", "/^NN/"),
    "$-- $- $,, $, ,, ,": ("/^NN/", "DT"),
    "<+(VP) <+(!S) <+(@NP|PP) <+(__)": ("VP", "NP"),
    ">+(VP) >+(!S) >+(/P$/)": ("NP", "S"),
    "==": ("/^N/", "/P$/"),
}
_TREGEX_OTHERS = r"""
NP
NP|VP|PP
!NP < NN
!NP|VP < /^VB/
NP < !NN|NNS
NP < !/^N/
@NP < @/NN.?/
@/^N.$/ > !@VP
/^-LRB-$/ . __
-LRB- $ -RRB-
/(?i)^the$/ > DT
/^\p{Lu}+$/ !< __
/^(?!NP)[A-Z]+P$/
/\// !< __
/^PRP\$$/ < his|her|its|their
S < VP < NP
S < (VP < NP)
S < VP & < NP
(S < VP) < NP
S < (NP $++ VP)
NP < NN | < NNS
NP < DT < NN | < JJ < NNS
NP < DT & < NN | < PRP
NP [< NN | < NNS] & > S
NP [< DT [< NN | < NNS] | < PRP] > S
NP ![< DT < NN] > VP
NP !< (PP !< (NP < DT))
VP < VBZ | < NP $ NP
NP ?< JJ=adjective
NP [< PRP=p | < NNP=n]
VP < (VBN=verb ?$+ (PP=agent <, (IN < by)))
S : SBAR
SBAR : (VP < VBN) : /^WH/
NP=a : (NP < CC !== =a)
NP < NN | VP < VBD
NP=a | NNP=b
NP <... { DT ; NN }
NP <... { (DT < the) ; JJ=j ; /^NN/ }
PP <... { IN ; (NP <... { DT ; NN }) }
CD=a !,+(CD|SYM) (IN $ =a)
NP !<... { DT ; NN } < DT
(@NP <, (@NP $+ (/,/ $+ (@NP $+ /,/=comma))) <- =comma)
NP <, __=first <- =first
NP=a << (NP >> (PP > =a))
VP <# __=head !<, =head
S < (NP=subject $+ VP) << (NP !== =subject)
NP < (__=a $++ ~a)
__ < (__=a $+ (CC $+ ~a=b))
NN < (__=w .. ~w)
NP=a !<< ~a
/^(.)/#1%x < /^(.)/#1%x
/^(NN)S?$/#1%x $+ /^(..)/#1%x
NP < /^(.)(.)$/#1%a#2%b < /^(.)(.)S$/#1%a#2%b
NP < (/^NN/ < /^(.)/#1%c) < (JJ < /^(.)/#1%c)
/^(.)P$/#1%x !< /^(.)/#1%x
NP << NN == NP << DT
/^VB/ < /^(is|are|was|were|be|been|being)$/ $++ (VP <# VBN=verb)
VP <+(VP) (VP < VBN) > S
NP <<# (__=word !< __)
__ <# __=head
__ !> __
__ !< __ , (DT < a)
"""
TREGEX = [
    pattern
    for symbols, (a, b) in _TREGEX_RELATIONS.items()
    for symbol in symbols.split()
    for pattern in (f"{a} {symbol} {b}", f"{a} !{symbol} {b}", f"__ {symbol} (/^(PP|IN|of)$/ !> S)")
]
# Where several nodes would do, which one gets the name.
TREGEX += [
    f"PP {symbol} __=b"
    for symbol in ["<", "<<", ">>", "<<,", "<<-", ">>-", "<<#", "$", "$++", "$--", ".", ",", "<="]
]
TREGEX += _TREGEX_OTHERS.strip().splitlines()
TREGEX += [pattern for _, pattern in LU]

_SEMGREX_RELATIONS = {
    "> >> 1,1>> 1,2>> 2,3>> 0,2>>": ("{tag:/VB.*/}", "{tag:/NN.*/}"),
    "< << 1,1<< 1,2<< 2,3<< 0,2<<": ("{tag:/NN.*/}", "{tag:/VB.*/}"),
}
_SEMGREX_OTHERS = r"""
{}
{$}
{$} > {tag:PRP}
{} < {$}
!{$}
{word:the}
{word:/[Tt]he/}
{lemma:be}
{lemma:be;tag:VBZ}
{pos:NN}
{tag:/NN/}
{tag:/NN.+/;word:/.*s/}
{tag:/NN|JJ/}
{lemma:/^(?!be).*$/;tag:VBD}
{idx:1}
!{lemma:be}
!{lemma:be;tag:VBZ} <cop {}
{} >nsubj !{tag:PRP}
[{tag:NN} | {tag:JJ}] >det {}
[{tag:/N.*/} & !{tag:NNP}] >amod {}
{} >obj [{tag:PRP} | {tag:DT}]
{} >/nsubj:pass/ {}
{} >/nsubj.*/ {} >obj {}
{} >nsubj {} & >obj {}
{} >nsubj ({} >det {})
{} [>obj {} | >iobj {}]
{} [>obj {} | >xcomp {}] >nsubj {}
{} [>obj {} >iobj {} | >ccomp {}]
{tag:/VB.*/} ![>obj {} >nsubj {}]
{tag:/VB.*/} !>nsubj ({} !>det {})
{tag:VBN} ?>/aux:pass/ {word:been}=aux
{lemma:have}=verb >obj {}=object
{}=a >conj ({} >cc {}) == {}=a
{tag:NN} == {word:/t.*/}
{} >nsubj {}=a > ({tag:PRP} !== {}=a)
{} >nsubj {}=s >xcomp ({} !> {}=s)
{} >=r {tag:NN} >=r {tag:NNS}
{} <=r ({} <=r {})
{} >>=r {tag:NN} >=r {tag:PRP}
{}=a >> {word:the} : {}=a >> {word:a}
{lemma:be} : {word:not}
"""
SEMGREX = [
    f"{a} {sign}{symbol}{label} {b}"
    for symbols, (a, b) in _SEMGREX_RELATIONS.items()
    for symbol in symbols.split()
    for label in ("", "obj", "/n.*/")
    for sign in ("", "!")
]
SEMGREX += _SEMGREX_OTHERS.strip().splitlines()

# Where version 3.4.1 departs from the specification, it is given a pattern that means the same.
TREGEX_RESPELT = {
    # Its ,+ steps back to the first word of a phrase, not the last.
    "/^NN/ ,+(JJ) DT": "/^NN/=peer ,, (DT .+(JJ) =peer)",
    "/^NN/ !,+(/^[JR]/) DT": "/^NN/=peer !,, (DT .+(/^[JR]/) =peer)",
    "NNP=a ,+(NNP) (DT $ =a)": "NNP=a $ (DT .+(NNP) =a)",
    "VP ,+(ADVP) NP": "VP=peer ,, (NP .+(ADVP) =peer)",
    # It never ends on these.
    "NP ![< NN | < NNS]": "NP !< NN !< NNS",
    "NP ?[< DT=d < JJ=j] < NN=n": "NP [< DT=d < JJ=j | == __] < NN=n",
    # It lacks these.
    "VP < VBZ | < NP % NP": "VP < VBZ | < NP $ NP",
    "_ROOT_ << SBAR": "__ !> __ << SBAR",
    "NP <<< the": "NP << (the !< __)",
    "NP <<<1 the": "NP <<, (the !< __)",
    "NP <<<-1 /s$/": "NP <<- (/s$/ !< __)",
    "NP < NN || VP < VBD": "NP < NN | VP < VBD",
}
SEMGREX_RESPELT = {
    "{} >% {tag:DT}": "{} > {tag:DT}",
    "{tag:/VB.*/} ![>obj {} | >nsubj {}]": "{tag:/VB.*/} !>obj {} !>nsubj {}",
    "{lemma!:be;tag:VBZ}": "[{tag:VBZ} & !{lemma:be}]",
    "{} <>obj {tag:NN}": "{} [>obj {tag:NN} | <obj {tag:NN}]",
    # It forgets x on backtracking.
    "{} >xcomp ({} >obj {}=x) >> {tag:NN}=x": "{} >xcomp ({} >obj {tag:NN}=x)",
}
