/* How much work the model does. The stream names a profile. */
#ifndef LACUNA_FORMAT_PIXELS_PROFILES_H
#define LACUNA_FORMAT_PIXELS_PROFILES_H

enum { PROFILES = 8, ALL_MIXED = 1 << 16 };

/* The numbers after those name the quick coder. */
enum { QUICK_PROFILE = PROFILES, QUICK_LINKED_PROFILE, SIEVE_PROFILE };

typedef struct {
    int contexts;   /* hashed contexts behind a decision */
    int sweeps;     /* of the least-squares solver; with none, a fixed predictor stands in */
    int span;       /* log2 of the columns that share one least-squares solution */
    int network;    /* 1 if the network shapes the distribution */
    int mixed;      /* contexts are consulted when no more than this many values are left */
    int neighbours; /* how many are compared with each candidate */
    int doubt;      /* a guess that fails less often than this, of 65536, is not modelled further */
} Profile;

/* For photos, then for graphics. */
static const Profile PROFILE_TABLE[2][PROFILES] = {
    {
        {0, 0, 6, 0, 0, 0, 0},
        {0, 1, 6, 0, 0, 0, 0},
        {1, 1, 5, 0, 8, 0, 0},
        {1, 1, 5, 1, 8, 0, 0},
        {1, 2, 4, 1, 16, 0, 0},
        {2, 3, 4, 1, ALL_MIXED, 0, 0},
        {2, 3, 3, 1, ALL_MIXED, 0, 0},
        {2, 8, 3, 1, ALL_MIXED, 0, 0},
    },
    {
        {2, 0, 6, 0, 8, 4, 12000},
        {3, 0, 6, 0, ALL_MIXED, 8, 6000},
        {4, 0, 6, 1, ALL_MIXED, 12, 3000},
        {4, 1, 6, 1, ALL_MIXED, 18, 1500},
        {6, 1, 5, 1, ALL_MIXED, 32, 700},
        {10, 2, 4, 1, ALL_MIXED, 32, 300},
        {16, 3, 4, 1, ALL_MIXED, 32, 100},
        {16, 6, 3, 1, ALL_MIXED, 32, 20},
    },
};

#endif
