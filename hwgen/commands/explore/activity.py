from hwgen.verify.activity import observe as observe
