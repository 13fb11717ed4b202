"""States that all tissues share, in human and mouse. The lists are model-labelled, from common knowledge.

Names are matched in upper case, so a mouse gene is listed only where its name differs otherwise. An entry is a
regular expression, and `technical` marks states that often come from handling or sequencing. A state
that is `part_of_a_type` names a program only if no cell type does.
"""

from typing import NamedTuple


class State(NamedTuple):
    """`genes` are separated by white space."""

    genes: str
    technical: bool = False
    part_of_a_type: bool = False


STATES = {
    "cell cycle (S)": State(
        """PCNA MCM[2-7] MCM10 TYMS RRM[12] PCLAF KIAA0101 2810417H13RIK GINS[124] CDC6 CDC45 CDT1 CLSPN DTL FEN1
        HELLS UHRF1 DHFR DUT TK1 CENPU ATAD2 CHAF1[AB] E2F[128] EXO1 GMNN LIG1 POLA1 POLD3 PRIM1 RAD51 RAD51AP1
        RFC[2-5] RPA[23] SLBP UNG WDR76 CCNE[12] CDCA7 ZWINT FAM111B ESCO2 ASF1B"""
    ),
    "cell cycle (G2/M)": State(
        """MKI67 TOP2A BIRC5 CENP[AEFM] UBE2[CS] CDK1 CCNA2 CCNB[12] CDC20 NUSAP1 ASPM TPX2 AURK[AB] PLK1 PRC1
        BUB1B? CKS1B CKS2 CKAP2L? CDCA[2358] CDKN3 CEP55 DLGAP5 DEPDC1B? GTSE1 HMMR HMGB2 KIF2C KIF4A KIF11
        KIF14 KIF15 KIF20[AB] KIF23 KIFC1 KPNA2 NDC80 NUF2 NEK2 PBK PTTG1 SMC[24] SPC2[45] STMN1 TACC3 TROAP TTK
        ANLN SHCBP1 NCAPG MAD2L1"""
    ),
    "interferon": State(
        """ISG15 ISG20 IFI6 IFI27 IFI27L2A IFI35 IFI44L? IFIH1 IFIT[1235] IFIT3B IFITM[13] MX[12] OAS[123L] OAS1A
        OASL[12] RSAD2 XAF1 IRF[79] STAT[12] LY6E BST2 HERC[56] USP18 CMPK2 DDX58 RIGI DDX60 EPSTI1 EIF2AK2
        PLSCR1 SAMD9L? PARP9 PARP14 TNFSF10 GBP[1-5] CXCL9 CXCL1[01] RTP4 ZBP1 IIGP1 IGTP IRGM1 SLFN5 LAP3"""
    ),
    "immediate-early": State(
        """FOS FOSB JUN JUNB JUND EGR[1-4] ATF3 DUSP[12] IER[235] ZFP36 BTG2 NR4A[1-3] KLF[246] RHOB PPP1R15A SOCS3
        ARC NPAS4 CYR61 CCN1 GADD45B CSRNP1""",
        technical=True,
    ),
    "heat shock": State(
        """HSPA1[ABL] HSPA[468] HSPB1 HSPD1 HSPE1 HSPH1 HSP90A[AB]1 DNAJA[14] DNAJB[146] BAG3 CACYBP CHORDC1 AHSA1
        STIP1 FKBP4 SERPINH1 ZFAND2A CRYAB""",
        technical=True,
    ),
    "ER stress": State(
        """HSPA5 HSP90B1 MANF SDF2L1 PDIA[346] CALR HERPUD1 DDIT3 XBP1 HYOU1 DNAJB9 DNAJB11 DNAJC3 CRELD2 DERL[23]
        SEL1L SELK SELENO[KS] VIMP""",
        part_of_a_type=True,
    ),
    "amino acid stress": State(
        "ATF[45] TRIB3 CHAC1 ASNS PSAT1 PHGDH MTHFD2 SESN2 SLC7A11 SLC3A2 STC2 NUPR1 [CGMSY]ARS1?"
    ),
    "hypoxia": State(
        """VEGFA CA9 BNIP3L? NDRG1 ADM ANGPTL4 HILPDA DDIT4 EGLN3 SLC2A[13] PDK1 P4HA1 ANKRD37 ERO1[AL] PFKFB3 HK2
        PGK1 ENO2 ALDOC FAM162A BHLHE40"""
    ),
    "glycolysis": State("GAPDH ENO1 TPI1 PKM2? PGK1 PGAM1 ALDOA LDHA GPI1? PFK[LP]"),
    "actin cytoskeleton": State(
        "ACTB ACTG1 PFN1 CFL1 TMSB4X TMSB10 ARPC[2-5] ARPC1B ACTR[23] MYL6 MYL12[AB] CAP1 WDR1 SH3BGRL3 TAGLN2 COTL1",
        part_of_a_type=True,
    ),
    "oxidative phosphorylation": State(
        r"COX[4-8][ABC]?\d? COX4I1 NDUF[ABS]\d+ UQCR(1[01]|[BHQ]) ATP5\w+", part_of_a_type=True
    ),
    "NF-kB": State(
        """NFKBI[AZ] NFKB[12] RELB? TNFAIP[236] TNF BIRC3 TRAF1 ICAM1 SOD2 CXCL[1238] IL8 IL1[AB] IL6 CCL[34]
        CCL3L[13] CCL4L[12] CCL20 PTGS2 PTX3 BCL2A1 ZC3H12A"""
    ),
    "p53": State("CDKN1A MDM2 BBC3 BAX DDB2 FDXR GDF15 PHLDA3 RPS27L SESN1 TP53I3 TRP53INP1 TP53INP1 ZMAT3 CCNG1 AEN"),
    "oxidative stress": State("NQO1 HMOX1 GCL[CM] TXNRD1 SRXN1 AKR1C[123] AKR1B10 OSGIN1 SLC7A11 G6PDX? PRDX1 GSR"),
    "MHC I": State("HLA-[ABCEFGH] B2M H2-[DK]1 H2-Q[467] H2-T2[23] TAP[12] TAPBP PSMB[89]"),
    "MHC II": State(
        r"HLA-D[MOPQR][AB]\d? CD74 CIITA H2-A[AB]1? H2-E[AB]\d? H2-DM[AB]\d? H2-O[AB]", part_of_a_type=True
    ),
    "metallothionein": State("MT1[ABEFGHLMX]? MT2A? MT3"),
    "cholesterol synthesis": State(
        """HMGCS1 HMGCR MSMO1 SQLE FDFT1 FDPS IDI1 INSIG1 LDLR CYP51(A1)? DHCR7 DHCR24 MV[DK] LSS SC5D NSDHL ACAT2
        EBP STARD4"""
    ),
    "histones": State(r"HIST[1-4]H\w+ H1-[1-6] H1F[1-6] H2[AB]C\d+ H[34]C\d+"),
    "ribosomal": State(r"RP[LS]\d+[ALX]? RPL[P][012] RPSA FAU UBA52 RP[LS]\d*A?P\d+", technical=True),
    "mitochondrial": State(r"MT-\w+ MTRNR2(L\d+)?", technical=True),
    "nuclear RNA": State(
        "MALAT1 NEAT1 KCNQ1OT1 PNISR NKTR LUC7L3 RBM25 RBM39 SRRM2 DDX17 GM42418 GM26917", technical=True
    ),
    "haemoglobin": State(r"HB[ABDMZ] HB[AEGQ][12] HBA-(A[12]|X) HBB-(B[ST12]|BH1|Y) ALAS2 AHSP", part_of_a_type=True),
    "sex": State(
        "XIST TSIX RPS4Y[12] DDX3Y EIF1AY EIF2S3Y KDM5D UTY USP9Y ZFY NLGN4Y PRKY TXLNGY TTTY1[45]", technical=True
    ),
}
# Shallow data does not resolve the phases.
STATES["cell cycle"] = State(f"{STATES['cell cycle (S)'].genes} {STATES['cell cycle (G2/M)'].genes}")

# A family names a program that it leads, since its members seldom rise together.
PSEUDOGENES = "pseudogenes or predicted genes"
FAMILIES = {
    "T cell receptor variable genes": State(r"TR[ABDG][VJ]\d.*", technical=True),
    "B cell receptor variable genes": State(r"IG[HKL][VJ]\d.*", technical=True),
    "spike-ins": State(r"ERCC-\d{5} SIRV\d+", technical=True),
    PSEUDOGENES: State(
        r".+-PS\d* GM\d+ \w+RIK LOC\d+ [A-Z]{1,2}\d{5,6}-\d+ (RP\d+|CT[A-D])-\w+-\d+",
        technical=True,
        part_of_a_type=True,
    ),
}
