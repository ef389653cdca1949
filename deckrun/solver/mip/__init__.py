"""Problems with discrete variables: the search, the second opinion, and what casts doubt on both."""
