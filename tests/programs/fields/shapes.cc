/* As shapes.c, through the classes and containers of C++. */
#include <atomic>
#include <memory>
#include <string>
#include <vector>

namespace shop
{

struct Item {
    virtual ~Item(); /* defined elsewhere, so this unit only declares the class for GCC */
    long code;
};

struct Price {
    long cents;
    static long highest;
};

struct Offer : Price {
    std::string seller;
    std::atomic<long> views;
    double rating;
};

struct Catalogue {
    long edition;
    std::vector<Offer> offers;
    std::unique_ptr<Offer> special;
    long by_index(size_t at) const;
};

/* Catalogue.offers Offer.cents */
long Catalogue::by_index(size_t at) const
{
    return offers[at].cents;
}

/* Offer.rating Offer.seller */
double by_range(const std::vector<Offer> &offers)
{
    double sum = 0;
    for (const Offer &offer : offers)
        sum += offer.rating * static_cast<double>(offer.seller.size());
    return sum;
}

/* Catalogue.special Offer.views */
long by_owner(const Catalogue &catalogue)
{
    return catalogue.special->views.load(std::memory_order_relaxed);
}

/* Item.code */
long declared(const Item *item)
{
    return item->code;
}

Catalogue *new_catalogue() /* Clang describes a class where it is constructed */
{
    return new Catalogue{0, std::vector<Offer>(3), std::make_unique<Offer>()};
}

} // namespace shop
