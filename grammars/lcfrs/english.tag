# A small tree-adjoining grammar. Adjoining `thinks` stretches a question apart, so that `who` and
# `likes`, which are in one elementary tree, may be any distance from each other.
%formalism tag
%start S
%weight verb_attachment -1.0

likes:     (S NP! (VP (V "likes") NP!))
who_likes: (S@NA (NP@NA "who") (S NP! (VP (V "likes"))))  [question]
thinks:    (S@NA NP! (VP (V "thinks") S*))
really:    (VP@NA (Adv "really") VP*)
in_vp:     (VP VP* (PP (P "in") NP!))  [verb_attachment]
in_np:     (NP NP* (PP (P "in") NP!))

kim:     (NP "Kim")
sandy:   (NP "Sandy")
winters: (NP "winters")
oslo:    (NP "Oslo")
