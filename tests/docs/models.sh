cp "$SI_TRANSFORM_TEST_DATA"/model/{virtualne_vezne_tocke_v3.0.txt,GK2TM_VVT4.csv} .
