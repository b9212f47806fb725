"""The works that a report cites, by the names that its paragraph uses."""

REFERENCES = {
    "Almeida-Neto & Ulrich 2011": "A straightforward computational approach for measuring "
    "nestedness using quantitative matrices. "
    "Environmental Modelling & Software 26: 173-178",
    "Almeida-Neto et al. 2008": "A consistent metric for nestedness analysis in ecological "
    "systems: reconciling concept and measurement. "
    "Oikos 117: 1227-1239",
    "Barber 2007": "Modularity and community detection in bipartite networks. "
    "Physical Review E 76: 066102",
    "Beckett 2016": "Improved community detection in weighted bipartite networks. "
    "Royal Society Open Science 3: 140536",
    "Blüthgen et al. 2006": "Measuring specialization in species interaction networks. "
    "BMC Ecology 6: 9",
    "Dormann & Strauss 2014": "A method for detecting modules in quantitative bipartite networks. "
    "Methods in Ecology and Evolution 5: 90-98",
    "Dormann et al. 2009": "Indices, graphs and null models: analyzing bipartite "
    "ecological networks. "
    "The Open Ecology Journal 2: 7-24",
    "Felix et al. 2017": "The compound topology of a continent-wide interaction network "
    "explained by an integrative hypothesis of specialization. "
    "bioRxiv 236687",
    "Guimerà & Amaral 2005": "Functional cartography of complex metabolic networks. "
    "Nature 433: 895-900",
    "Mucha et al. 2010": "Community structure in time-dependent, multiscale, and multiplex "
    "networks. Science 328: 876-878",
    "Olesen et al. 2007": "The modularity of pollination networks. PNAS 104: 19891-19896",
    "Patefield 1981": "An efficient method of generating random R x C tables with "
    "given row and column totals. "
    "Applied Statistics 30: 91-97",
    "Pilosof et al. 2017": "The multilayer nature of ecological networks. "
    "Nature Ecology & Evolution 1: 0101",
    "Pinheiro et al. 2019": "A new model explaining the origin of different topologies in "
    "interaction networks. "
    "Ecology 100: e02796",
    "Strona et al. 2014": "A fast and unbiased procedure to randomize ecological binary "
    "matrices with fixed row and column totals. "
    "Nature Communications 5: 4114",
    "Vázquez et al. 2007": "Species abundance and asymmetric interaction strength in "
    "ecological networks. "
    "Oikos 116: 1120-1127",
    "Vázquez et al. 2009": "Evaluating multiple determinants of the structure of "
    "plant-animal mutualistic networks. "
    "Ecology 90: 2039-2046",
}
